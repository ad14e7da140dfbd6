"""Read back what a real Prefect server recorded."""

import json

import httpx

from tests.flows.runtime.processes import wait_for


class Api:
    def __init__(self, url):
        self.client = httpx.Client(base_url=url, timeout=60, trust_env=False)

    def request(self, method, path, body=None):
        """The server answers 503 while its SQLite database is busy."""

        def answer():
            response = self.client.request(method, path, json=body)
            return response.status_code != 503 and response

        return wait_for(answer, pause=0.5).raise_for_status().json()

    def post(self, path, **body):
        return self.request("POST", path, body)

    def deployment(self, name):
        return self.request("GET", f"/deployments/name/{name}")

    def trigger(self, name, **body):
        deployment = self.deployment(name)["id"]
        return self.post(f"/deployments/{deployment}/create_flow_run", **body)["id"]

    def outcome(self, run):
        def ended():
            state = self.request("GET", f"/flow_runs/{run}")["state"]
            return state["type"] in ("COMPLETED", "FAILED", "CRASHED") and state

        return wait_for(ended, 300, pause=0.5)

    def complete(self, name, **body):
        run = self.trigger(name, **body)
        assert (state := self.outcome(run))["type"] == "COMPLETED", state["message"]
        return run

    def table(self, run, key):
        chosen = {"key": {"any_": [key]}, "flow_run_id": {"any_": [run]}}
        (artifact,) = self.post("/artifacts/filter", artifacts=chosen)
        return json.loads(artifact["data"])

    def count(self, flow):
        return self.post("/flow_runs/count", flows={"name": {"any_": [flow]}})

    def breaches(self):
        chosen = {"event": {"name": ["catdfa.constraint.breached"]}}
        return [event["payload"] for event in self.post("/events/filter", filter=chosen)["events"]]

    def flow_run(self, out, flow):
        """The latest run of a flow that wrote in the folder ``out``."""
        found = self.post(
            "/flow_runs/filter", flows={"name": {"any_": [flow]}}, sort="START_TIME_DESC"
        )
        return next(run for run in found if run["parameters"]["out"] == str(out))

    def graph(self, run):
        """Each node's label, with those of the nodes it needs, as Prefect's page draws them."""
        nodes = dict(self.request("GET", f"/flow_runs/{run}/graph-v2")["nodes"])
        labels = {key: node["label"].partition(" / ")[0] for key, node in nodes.items()}
        return {
            labels[key]: {labels[parent["id"]] for parent in node["parents"]}
            for key, node in nodes.items()
        }

    def task_states(self, run):
        found = self.post("/task_runs/filter", flow_runs={"id": {"any_": [run]}})
        return {task["name"]: task["state_type"] for task in found}

    def warnings(self, run):
        chosen = {"flow_run_id": {"any_": [run]}, "level": {"ge_": 30, "le_": 30}}
        return [log["message"] for log in self.post("/logs/filter", logs=chosen)]

    def artifacts(self, run):
        found = self.post("/artifacts/filter", artifacts={"flow_run_id": {"any_": [run]}})
        return {artifact["key"]: json.loads(artifact["data"]) for artifact in found}
