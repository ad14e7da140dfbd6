"""The ``[[entities]]`` of a group, and how their settings and the group's fit together."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    StringConstraints,
    field_validator,
    model_serializer,
)

from catdfa._settings import Fraction, Positive, Settings
from catdfa.components.company.settings import CompanySettings
from catdfa.errors import Code, Findings, suggest

MAX_ENTITIES = 30
TOTALS = ("surplus", "invested_assets", "expenses", "reserves")
"""The keys of ``[company]`` that are the group's share of its entities' amounts, not defaults."""
_ROUNDING = 1e-6


class EntityCompany(CompanySettings):
    """The keys in which an entity differs from ``[company]``."""

    @model_serializer(mode="wrap")
    def _only_given_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: x for key, x in dump(self).items() if key in self.model_fields_set}


class EntitySettings(Settings):
    """One balance sheet of a group."""

    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
    """What covers call it."""
    subject: str | None = None
    """Its contracts, written as a cover's subject: by default none, and all if it is blank."""
    lines: tuple[str, ...] = ()
    """The names of its lines of business."""
    reserve_classes: tuple[str, ...] = ()
    """The names of its classes among ``company.reserve_classes``."""
    owned: Fraction = 1.0
    """The group's share of its result."""
    collateral: Positive | None = None
    """The most that it pays in a year, on all the covers that it gives to other entities."""
    company: EntityCompany = Field(default_factory=EntityCompany)
    """Any keys of ``[company]`` in which it differs."""

    @field_validator("company")
    @classmethod
    def _classes_are_the_groups(cls, company: EntityCompany) -> EntityCompany:
        if company.reserve_classes:
            raise ValueError(
                "put the classes under [[company.reserve_classes]], and list their names in the "
                "entity's own reserve_classes"
            )
        return company

    @property
    def writes_business(self) -> bool:
        return self.subject is not None or bool(self.lines)

    def within(self, group: CompanySettings, is_parent: bool) -> CompanySettings:
        """Return the entity's whole settings, with the ``group``'s for those that it leaves out."""
        alone = TOTALS if is_parent else (*TOTALS, "operational_risk")
        blank = {key: CompanySettings.model_fields[key].default for key in alone}
        own = {key: getattr(self.company, key) for key in self.company.model_fields_set}
        classes = tuple(c for c in group.reserve_classes if c.name in self.reserve_classes)
        return group.model_copy(update=blank | own | {"reserve_classes": classes})

    def stating(self, **keys: Any) -> "EntitySettings":
        """Return the entity with further keys of its ``company``."""
        return self.model_copy(update={"company": self.company.model_copy(update=keys)})


def parent_of(entities: Sequence[EntitySettings]) -> int:
    """Return the number of the first wholly owned entity, or -1 if there is none.

    It has the other business, and the operational risk of ``[company]``.
    """
    return next((number for number, own in enumerate(entities) if own.owned == 1), -1)


def checked_entities(
    entities: Sequence[EntitySettings],
    group: CompanySettings,
    lines: Sequence[str],
    has_other_business: bool,
) -> tuple[EntitySettings, ...]:
    """Check that each line and class is in one entity. An only entity has all that it omits."""
    parts = {"lines": tuple(lines), "reserve_classes": tuple(c.name for c in group.reserve_classes)}
    if len(entities) == 1:
        (only,) = entities
        omitted = {key: names for key, names in parts.items() if not getattr(only, key)}
        entities = [only.model_copy(update=omitted | {"subject": only.subject or ""})]
    names = [own.name.casefold() for own in entities]
    if twice := [own.name for own in entities if names.count(own.name.casefold()) > 1]:
        raise ValueError(f"the name '{twice[-1]}' is taken; give each entity one of its own")
    for key, known in parts.items() if entities else ():
        for own in entities:
            if unknown := [name for name in getattr(own, key) if name not in known]:
                cure = suggest(unknown[0], known) if known else "the model has none, so remove it"
                raise ValueError(f"{own.name} lists '{unknown[0]}' among its {key}; {cure}")
        for name in known:
            if sum(holds := [name in getattr(own, key) for own in entities]) != 1:
                raise ValueError(
                    f"'{name}' {misplaced(entities, holds)}; list it in the {key} of exactly one"
                )
    if group.reserve_classes and (both := [e.name for e in entities if e.company.reserves]):
        raise ValueError(f"the group has reserve_classes, so make a class of {both[0]}'s reserves")
    if entities and not any(own.owned for own in entities):
        raise ValueError("the group owns none of its entities; give one an owned share above 0")
    if entities and (parent := parent_of(entities)) < 0:
        if has_other_business or group.operational_risk:
            key = "book.other_business" if has_other_business else "company.operational_risk"
            raise ValueError(f"{key} belongs to the first wholly owned entity; add one")
    elif entities and group.operational_risk and entities[parent].company.operational_risk:
        raise ValueError(
            f"company.operational_risk belongs to {entities[parent].name}, the first wholly owned "
            "entity, which has its own; remove one of them"
        )
    return tuple(entities)


def misplaced(entities: Sequence[EntitySettings], holds: Iterable[bool]) -> str:
    """Say what is wrong with something that just the entities marked in ``holds`` have."""
    names = [own.name for own, has in zip(entities, holds, strict=True) if has]
    return f"is in {' and in '.join(names)}" if names else "is in no entity"


def with_totals(
    group: CompanySettings,
    entities: Sequence[EntitySettings],
    premiums: Sequence[float],
    findings: Findings,
) -> tuple[CompanySettings, tuple[EntitySettings, ...]]:
    """Make the group's TOTALS agree with its entities', or record why they cannot.

    What the entities leave of a total goes to those that state none, by their ``premiums``.
    """
    filled = list(entities)
    for key in TOTALS:
        stated = [own for own in entities if key in own.company.model_fields_set]
        total = sum(own.owned * (getattr(own.company, key) or 0.0) for own in stated)
        if not (whole := getattr(group, key)):
            if total and key != "invested_assets":  # the other entities have assets too
                group = group.model_copy(update={key: total})
            lacking = [own.name for own in entities if own.owned and own not in stated]
            if total and key == "surplus" and lacking:
                findings.add(
                    Code.left_out,
                    f"the group's surplus of {total:,.0f} counts none for {', '.join(lacking)}, so "
                    "its headroom is too low and its chance of ruin too high; give each entity a "
                    "surplus",
                )
            continue
        if abs(whole - total) <= _ROUNDING * whole:
            continue
        free = [
            k for k, e in enumerate(entities) if e not in stated and e.owned and not e.collateral
        ]
        if whole < total or not free:
            listed = ", ".join(
                f"{e.name} {getattr(e.company, key) or 0:,.0f}" + f" x {e.owned:g}" * (e.owned < 1)
                for e in stated
            )
            findings.add(
                Code.mistake,
                f"company.{key} is {whole:,.0f}, but the group's share of its entities' is "
                f"{total:,.0f} ({listed}); remove company.{key}, or make them agree",
            )
            continue
        sizes = [premiums[k] for k in free]
        if not any(sizes):
            sizes = [float(entities[k].writes_business) for k in free]
        takers = {
            k: size or 1.0 for k, size in zip(free, sizes, strict=True) if size or not any(sizes)
        }
        unit = (whole - total) / sum(entities[k].owned * size for k, size in takers.items())
        for k, size in takers.items():
            filled[k] = filled[k].stating(**{key: unit * size})
        if len(entities) > 1:
            shares = ", ".join(f"{entities[k].name} {unit * x:,.0f}" for k, x in takers.items())
            findings.add(
                Code.assumed_setting if len(takers) > 1 else Code.method,
                f"company.{key} goes to the entities that state none ({shares}); to divide it "
                f"otherwise, give each its own {key}",
            )
    return group, tuple(filled)
