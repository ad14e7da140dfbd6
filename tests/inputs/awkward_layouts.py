"""Tables in awkward layouts and several languages, each with a figure that was worked by hand."""

from typing import NamedTuple

# Over four years, 10 xs 5 pays 3 + 10 + 10 = 23, and 20 xs 15 pays 7 + 20 = 27.
YEARS = "year,event_id,loss\n1,1,8m\n1,2,22m\n3,3,40m\n"
LAYER = "contract_id,type,attachment,limit,premium,reinstatements\nA,xl,5m,10m,1m,unlimited\n"


class Layout(NamedTuple):
    """A table, what the user must add to it beyond what is offered, and the right yearly mean."""

    key: str
    text: str
    right: float
    given: dict = {}  # noqa: RUF012
    measure: str = "gross_loss"
    years: int = 4
    layer: bool = False


LAYOUTS = {
    "French slip on its side": Layout(
        "contracts",
        "Tranche;T1;T2\nType;XL;XL\nPriorité;5 000 000;15 000 000\nPortée;10 000 000;20 000 000\n"
        "Quote-part;50%;10%\nPrime;1 000 000;800 000\nReconstitutions;2;2\n",
        (11.5e6 + 2.7e6) / 4,
    ),
    "German von and bis": Layout(
        "contracts",
        "Vertrag;Typ;Von;Bis;Anteil;Prämie\nS1;XL;5.000.000;15.000.000;50%;1.000.000\n"
        "S2;XL;15.000.000;35.000.000;10%;800.000\n",
        (11.5e6 + 2.7e6) / 4,
    ),
    "header wrapped over a repeated name": Layout(
        "contracts",
        ",,Occurrence,,Aggregate,,\nRef,Type,Limit,Retention,Limit,Retention,Premium\n"
        "A,XL,10m,5m,8m,4m,1m\n",
        (8e6 + 6e6) / 4,
    ),
    "a part of a layer, abbreviated": Layout(
        "contracts", "Ref,Type,Cover,Premium\nA,XL,$2m p/o $10m xs $5m,1m\n", 0.2 * 23e6 / 4
    ),
    "Spanish second table": Layout(
        "contracts",
        "Contrato;Type;Prioridad;Límite;Prima\nC1;XL;5m;10m;1m\n;;;;\nProtección comprada;;;;\n"
        "Contrato;Type;Prioridad;Límite;Prima\nR1;XL;1m;2m;0,2m\n",
        23e6 / 4,
    ),
    "Italian row for the whole programme": Layout(
        "contracts",
        "Ref;Type;Priorità;Portata;Premio\nProgramma intero;XL;5m;30m;1,8m\nPrimo;XL;5m;10m;1m\n"
        "Secondo;XL;15m;20m;0,8m\n",
        50e6 / 4,
    ),
    "a deposit below the adjusted premium": Layout(
        "contracts",
        "Ref,Type,Excess,Limit,EPI,Adjustable rate,Deposit,Share\nA,XL,5m,10m,50m,2.4%,1m,50%\n",
        0.6e6,
        measure="premium",
    ),
    "Dutch name given once for its layers": Layout(
        "contracts",
        "Ref;Soort;Eigen behoud;Dekking;Premie\nA;XL;5m;10m;1m\nB;;15m;20m;1m\n",
        50e6 / 4,
        {
            "fill_down": ["Soort"],
            "columns": {
                "type": "Soort", "attachment": "Eigen behoud", "limit": "Dekking",
                "premium": "Premie",
            },
        },
    ),
    "Swedish calendar years": Layout(
        "losses",
        "År;Händelse;Skada\n2019;Alfrida;8000000\n2019;Jan;22000000\n2022;Malik;40000000\n",
        70e6 / 4,
    ),
    "Japanese column for each company": Layout(
        "losses",
        "year,event_id,東京火災,大阪海上\n1,1,8000000,\n1,2,22000000,3000000\n3,3,,40000000\n",
        73e6 / 4,
    ),
    "ledger with trailing minus signs": Layout(
        "losses", "Trial;Event;Loss (USD 000)\n0;1;8000-\n0;2;22000-\n2;3;40000-\n3;4;0\n", 70e6 / 4
    ),
    "French storm by department": Layout(
        "losses",
        "Year;Tempête;Département;Loss\n1;Lothar;75;4000000\n1;Lothar;78;4000000\n"
        "1;Martin;17;22000000\n3;Klaus;33;25000000\n3;Klaus;40;15000000\n",
        23e6 / 4,
        layer=True,
    ),
    "German sum and largest loss of each year": Layout(
        "losses",
        "Year;Kennzahl;Loss\n1;Höchstschaden;22000000\n1;Jahresschaden;30000000\n"
        "3;Höchstschaden;40000000\n3;Jahresschaden;40000000\n4;Höchstschaden;1000000\n"
        "4;Jahresschaden;2000000\n",
        72e6 / 4,
    ),
    "losses by date alone": Layout(
        "losses",
        "Sinistro;Data;Loss\nA;25/03/2020;8000000\nB;14/10/2020;22000000\nC;30/11/2023;40000000\n",
        70e6 / 4,
    ),
    "rates that add up, smallest loss first": Layout(
        "losses",
        "event,annual rate,loss\n1,1.0,1m\n2,0.7,2m\n3,0.45,3m\n4,0.25,4m\n5,0.1,5m\n6,0.05,6m\n",
        0.3e6 + 0.5e6 + 0.6e6 + 0.6e6 + 0.25e6 + 0.3e6,
        years=20_000,
    ),
}  # fmt: skip
