"""Count and size laws as the model file and the command line name them."""

from __future__ import annotations

import math
import re
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import Field, ValidationError, model_validator

from catdfa._settings import Fraction, NonNegative, Positive, Settings
from catdfa.errors import InputError, suggest

if TYPE_CHECKING:
    from catdfa.actuarial._laws.distribution import CountDistribution, Distribution

COUNT_PARAMETERS = {
    "poisson": (),
    "negative_binomial": ("variance_to_mean",),
    "binomial": ("trials",),
    "fixed": (),
    "neyman_a": ("variance_to_mean",),
    "poisson_pascal": ("variance_to_mean", "r"),
    "generalised_poisson": ("variance_to_mean",),
    "generalised_negative_binomial": ("variance_to_mean", "b"),
    "poisson_goncharov": ("theta2", "theta3"),
    "table": ("probabilities",),
}
SIZE_PARAMETERS = {
    "lognormal": ("mu", "sigma"),
    "pareto": ("alpha", "threshold"),
    "lomax": ("alpha", "scale"),
    "generalised_pareto": ("shape", "scale", "threshold"),
    "burr": ("alpha", "tau", "scale"),
    "gamma": ("shape", "scale"),
    "weibull": ("shape", "scale"),
    "exponential": ("mean",),
    "loggamma": ("alpha", "shape", "threshold"),
    "pareto_exponential": ("alpha", "mean"),
    "laplace_lognormal": ("mu", "sigma", "scale"),
    "uniform_lognormal": ("mu", "sigma", "scale"),
    "gamma_lognormal": ("mu", "sigma", "scale", "shape"),
    "power_lognormal": ("mu", "sigma", "scale", "shape"),
    "normal": ("mean", "sd"),
    "translated_gamma": ("mean", "sd", "skewness"),
    "mixture": ("components",),
}


class _NamedLaw(Settings):
    """A law's name with exactly its parameters. Subclasses may add fields of their own."""

    laws: ClassVar[dict[str, tuple[str, ...]]]
    law: str

    @model_validator(mode="before")
    @classmethod
    def _match_parameters_to_law(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        law = data.get("law", cls.model_fields["law"].default)
        if not isinstance(law, str):
            raise ValueError(f"name the law: one of {', '.join(cls.laws)}")
        if law not in cls.laws:
            raise ValueError(f"unknown law '{law}'; {suggest(law, cls.laws)}")
        needed = cls.laws[law]
        of_other_laws = {name for names in cls.laws.values() for name in names} - {*needed}
        valid = cls.model_fields.keys() - of_other_laws
        given = [name for name, value in data.items() if value is not None]
        for name in given:
            if name not in valid:
                raise ValueError(f"{law} takes no '{name}'; {suggest(name, valid - {'law'})}")
        if missing := [name for name in needed if name not in given]:
            raise ValueError(f"{law} needs {' and '.join(missing)}")
        return data

    @classmethod
    def of(cls, law: str, /, **parameters: Any) -> Self:
        """Build a law's settings from its name and parameters; raise InputError if wrong."""
        try:
            return cls.model_validate({**parameters, "law": law})
        except ValidationError as error:
            raise InputError(*(_describe(law, found) for found in error.errors())) from None

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read ``lognormal:mu=7,sigma=1.2``. Weighted laws joined by ``+`` are a mixture."""
        parts = [_split(part) for part in re.split(r"\+(?=\s*[A-Za-z])", text)]
        if len(parts) > 1 and "mixture" in cls.laws:
            return cls.of("mixture", components=parts)
        if len(parts) > 1:
            raise InputError(f"cannot read '{text}'; give one count law, as in poisson:mean=3")
        return cls.of(parts[0]["law"], **parts[0])

    def _parameters(self) -> dict[str, Any]:
        """Return the law's own parameters, in the order in which ``laws`` lists them."""
        return {name: getattr(self, name) for name in self.laws[self.law]}

    def to_toml(self) -> str:
        """Return the law as an inline table for the model file."""
        return _toml({"law": self.law} | self.model_dump(exclude_defaults=True))


class CountLaw(_NamedLaw):
    """The number of claims or events in a year."""

    laws = COUNT_PARAMETERS
    law: str = "poisson"
    """The law's name."""
    mean: NonNegative | None = None
    """The expected number. Leave it out where event rates give it."""
    variance_to_mean: Annotated[float, Field(ge=1)] | None = None
    """Variance divided by mean; 1 gives the Poisson law."""
    trials: Annotated[int, Field(ge=1)] | None = None
    """binomial: the most claims there can be."""
    r: Annotated[float, Field(gt=-1)] | None = None
    """poisson_pascal: the clusters' shape; 1 is Polya-Aeppli, -0.5 Poisson-inverse Gaussian."""
    b: Annotated[float, Field(ge=1)] | None = None
    """generalised_negative_binomial: 1 gives the negative binomial; more gives a longer tail."""
    theta2: Annotated[float, Field(gt=-1, le=0)] | None = None
    """poisson_goncharov: the boundary's linear term. The mean fixes theta1."""
    theta3: Annotated[float, Field(le=0)] | None = None
    """poisson_goncharov: the boundary's quadratic term."""
    probabilities: Annotated[tuple[Fraction, ...], Field(min_length=1)] | None = None
    """table: the chances of 0, 1, 2, ... claims in a year. They fix the mean."""
    zero_probability: Annotated[float, Field(ge=0, lt=1)] | None = None
    """Replaces the chance of no claim. ``mean`` is after this change, the shape before it."""

    @model_validator(mode="after")
    def _check_table(self) -> Self:
        if self.probabilities is None:
            return self
        if abs((total := sum(self.probabilities)) - 1) > 1e-3:
            raise ValueError(
                f"the probabilities of 0, 1, 2, ... claims must add up to 1, not {total:.6g}"
            )
        if self.zero_probability is not None:
            raise ValueError("a table takes no zero_probability; its first entry is that chance")
        own = self.expected_count or 0.0
        if self.mean is not None and not math.isclose(self.mean, own, rel_tol=1e-3):
            raise ValueError(f"the table's mean is {own:.6g}, not {self.mean:g}; leave mean out")
        return self

    @property
    def expected_count(self) -> float | None:
        """The mean that a table implies, or else the one given, if any."""
        if self.probabilities is None:
            return self.mean
        return sum(n * p for n, p in enumerate(self.probabilities)) / sum(self.probabilities)

    def build(self, *, mean: float | None = None) -> CountDistribution:
        """Build the frozen distribution. ``mean`` is the sum of event rates, if there are any."""
        from catdfa.actuarial._laws.named_laws import build_count

        own = self.expected_count
        if mean is None:
            mean = own
        if mean is None:
            raise InputError(f"{self.law} needs mean, the expected number of claims a year")
        if self.law == "table" and own is not None and not math.isclose(own, mean, rel_tol=1e-3):
            factor = f" by {own / mean:.6g}" if mean else ""
            raise InputError(
                f"the table of counts has mean {own:.6g} but the events' rates add up to "
                f"{mean:.6g}; change the table, or multiply the rates{factor}"
            )
        if self.mean is not None and not math.isclose(self.mean, mean, rel_tol=1e-3):
            raise InputError(
                f"{self.law} has mean = {self.mean:g} but the events' rates add up to {mean:g}; "
                "leave the mean out"
            )
        return build_count(self.law, mean, self._parameters(), self.zero_probability)


class SizeLaw(_NamedLaw):
    """The size of one claim: a law, then shifted, then truncated, then capped."""

    laws = SIZE_PARAMETERS
    mu: float | None = None
    """lognormal: the mean of the logarithm."""
    sigma: Positive | None = None
    """lognormal: the standard deviation of the logarithm."""
    alpha: Positive | None = None
    """The Pareto index. Moments from this order on are infinite (burr: from alpha times tau)."""
    tau: Positive | None = None
    """burr: the survival function is (1 + (x / scale) ** tau) ** -alpha."""
    shape: float | None = None
    """The shape of a gamma or Weibull law, of a loggamma claim's logarithm, or of a mixed
    lognormal's mixing law. generalised_pareto: 1 / alpha; at 0 the law is exponential, and below 0
    claims are bounded."""
    scale: Positive | None = None
    """An amount to which every claim, or its excess over a generalised Pareto threshold, is
    proportional. Mixed lognormals: the scale of the random amount added to ``mu``."""
    threshold: NonNegative | None = None
    """pareto, generalised_pareto, loggamma: the smallest claim."""
    mean: Positive | None = None
    """The mean before any shift, truncation or cap."""
    sd: Positive | None = None
    """The standard deviation before any truncation or cap."""
    skewness: NonNegative | None = None
    """translated_gamma: 0 gives the normal law."""
    components: Annotated[tuple[SizeComponent, ...], Field(min_length=1)] | None = None
    """mixture: size laws, each with a ``weight``."""
    shift: float = 0.0
    """Added to every claim."""
    truncation: float | None = None
    """Only claims above this amount occur, and the frequency counts only them."""
    cap: Positive | None = None
    """A larger claim is paid at this amount."""

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        if self.cap is not None and self.truncation is not None and self.cap <= self.truncation:
            raise ValueError("cap must be above truncation")
        for name in ("shape", "threshold"):
            value = getattr(self, name)
            if value is not None and value <= 0 and self.law != "generalised_pareto":
                raise ValueError(f"{self.law} {name}: must be greater than 0")
        if self.law in ("gamma_lognormal", "power_lognormal") and (self.shape or 0) % 1:
            raise ValueError(f"{self.law} needs a whole number for its shape")
        if self.law == "pareto_exponential" and self.alpha is not None and self.alpha <= 1:
            raise ValueError("pareto_exponential needs alpha above 1")
        if self.mu is not None and abs(self.mu) > 300:
            raise ValueError("mu is the mean of the claim's logarithm, not of the claim")
        return self

    def build(self) -> Distribution:
        """Build the frozen distribution of one claim's size."""
        from catdfa.actuarial._laws.named_laws import build_size

        return build_size(
            self.law, self._parameters(), shift=self.shift, truncation=self.truncation, cap=self.cap
        )


class SizeComponent(SizeLaw):
    """One law of a mixture."""

    weight: Positive = 1.0
    """Its share of the claims, relative to the other weights."""


def count_law(law: str, **parameters: Any) -> CountDistribution:
    """Return a law of the number of claims, by its name in the model file.

    Parameters
    ----------
    law
        The name, such as "poisson" or "negative_binomial". The manual lists them all.
    **parameters
        ``mean``, the law's own parameters, and optionally ``zero_probability``.

    Examples
    --------
    >>> count = count_law("negative_binomial", mean=3, variance_to_mean=2)
    >>> print(f"{count.var():.1f} {count.pmf(0):.3f}")  # 3 * 2, and 2 ** -3
    6.0 0.125
    """
    return CountLaw.of(law, **parameters).build()


def size_law(law: str, **parameters: Any) -> Distribution:
    """Return a law of the size of one claim, by its name in the model file.

    Parameters
    ----------
    law
        The name, such as "lognormal" or "pareto". The manual lists them all.
    **parameters
        The law's own parameters, and optionally ``shift``, ``truncation`` and ``cap``.

    Examples
    --------
    >>> claim = size_law("pareto", alpha=2, threshold=10, cap=100)
    >>> print(f"{claim.sf(20):.2f} {claim.mean():.1f}")  # (10 / 20) ** 2, and 20 - 10 ** 2 / 100
    0.25 19.0
    """
    return SizeLaw.of(law, **parameters).build()


def _split(text: str) -> dict[str, Any]:
    """Split ``lognormal:mu=7,sigma=1.2`` into a mapping of ``law`` and each parameter's text."""
    law, _, listed = text.partition(":")
    found: dict[str, Any] = {"law": law.strip().lower().replace("-", "_")}
    if found["law"] == "table":  # as in table:0.5,0.3,0.2
        chances = listed.strip().removeprefix("probabilities=").split(",")
        return found | {"probabilities": [x.strip() for x in chances] if listed else None}
    for pair in filter(str.strip, listed.split(",")):
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not equals or name in found:
            raise InputError(
                f"cannot read '{pair}' in '{text}'; name each parameter once, with no thousands "
                "separators, as in lognormal:mu=7,sigma=1.2"
            )
        found[name] = value
    return found


def _describe(law: str, error: Any) -> str:
    """Word one of pydantic's errors as a message for the user."""
    message = str(error["msg"]).removeprefix("Value error, ").replace("Input should", "must")
    place = " ".join(str(part + 1 if isinstance(part, int) else part) for part in error["loc"])
    return f"{law} {place}: {message}" if place else message


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items())} }}"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_toml, value))}]"
    return f'"{value}"' if isinstance(value, str) else f"{value:.8g}"
