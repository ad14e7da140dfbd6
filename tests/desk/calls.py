"""Deals to type, and short ways to call the desk's API."""

LAYER = {
    "contract_id": "New", "type": "xl", "limit": "20m", "attachment": "35m", "share": "10%",
    "premium": "2m", "reinstatements": "1",
}  # fmt: skip
COVER = LAYER | {"contract_id": "Top", "attachment": "10m", "limit": "5m", "priority": "2"}


def deal(cedant="Birch", **cells):
    return {"cedant": cedant, "layers": [LAYER | cells]}


def answer(response):
    assert response.status_code == 200, response.text
    return response.json()


def change(client, what, body, **query):
    query = {"revision": client.desk.basket.revision} | query
    return client.post(f"/api/basket/{what}", params=query, json=body)


def problem(response, status=422):
    assert response.status_code == status, response.text
    (only,) = response.json()["problems"]
    return only
