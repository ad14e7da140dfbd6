import subprocess
import sys
import tomllib

import pytest

from catdfa import InputError, actuarial
from catdfa.actuarial._laws.law_settings import CountLaw, SizeLaw

DISPERSED = [
    "negative_binomial:variance_to_mean=1.7",
    "neyman_a:variance_to_mean=1.7",
    "poisson_pascal:variance_to_mean=1.7,r=-0.5",
    "generalised_poisson:variance_to_mean=1.7",
    "generalised_negative_binomial:variance_to_mean=1.7,b=3",
]


@pytest.mark.parametrize("mean", [0.02, 40])
@pytest.mark.parametrize("text", DISPERSED)
def test_a_count_has_the_mean_and_variance_asked_for(text, mean):
    count = CountLaw.parse(text).build(mean=mean)
    assert (count.mean(), count.var()) == pytest.approx((mean, 1.7 * mean))
    assert CountLaw.parse(text.replace("1.7", "1")).build(mean=mean).var() == mean


@pytest.mark.parametrize(
    "text",
    [
        "binomial:trials=9",
        "fixed",
        "poisson_goncharov:theta2=-0.1,theta3=-0.001",
        "poisson:zero_probability=0.3",
        "binomial:trials=5,zero_probability=0.3",
        "negative_binomial:variance_to_mean=2,zero_probability=0",
    ],
)
def test_other_counts_take_their_mean_from_the_rates(text):
    law = CountLaw.parse(text)
    assert law.build(mean=3).mean() == pytest.approx(3)
    if law.zero_probability is not None:
        assert law.build(mean=3).pmf(0) == pytest.approx(law.zero_probability)


@pytest.mark.parametrize(
    ("text", "x", "chance"),
    [
        ("lognormal:mu=2,sigma=3", 7.38905609893065, 0.5),
        ("pareto:alpha=2,threshold=10", 20, 0.25),
        ("lomax:alpha=2,scale=10", 30, 1 / 16),
        ("generalised_pareto:shape=0.5,scale=3,threshold=10", 16, 0.25),
        ("generalised_pareto:shape=0,scale=10,threshold=0", 10, 0.367879441),
        ("generalised_pareto:shape=-0.5,scale=3,threshold=10", 13, 0.25),
        ("laplace_lognormal:mu=2,sigma=1,scale=0.3", 7.38905609893065, 0.5),
        ("uniform_lognormal:mu=1,sigma=1,scale=2", 7.38905609893065, 0.5),
        ("burr:alpha=2,tau=3,scale=10", 20, 1 / 81),
        ("gamma:shape=2,scale=10", 10, 0.735758882),
        ("weibull:shape=2,scale=10", 20, 0.018315639),
        ("Exponential: mean = 10", 10, 0.367879441),
        ("loggamma:alpha=2,shape=1,threshold=10", 20, 0.25),
        ("normal:mean=1,sd=2", 3, 0.158655254),
        ("translated-gamma:mean=1,sd=2,skewness=2", 1, 0.367879441),
        ("lomax:alpha=1,scale=10,shift=10,truncation=20,cap=1e+3", 80, 0.25),
        ("lomax:alpha=1,scale=10,cap=80", 80, 0),
        ("pareto:alpha=1,threshold=1,weight=3+pareto:alpha=1,threshold=2", 4, 5 / 16),
    ],
)
def test_market_parameters_mean_what_they_say(text, x, chance):
    law = SizeLaw.parse(text)
    assert law.build().sf(x) == pytest.approx(chance)
    assert SizeLaw(**tomllib.loads(f"law = {law.to_toml()}")["law"]) == law
    assert SizeLaw.model_validate(law.model_dump(mode="json")) == law


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        (SizeLaw, "lognorml:mu=1,sigma=1", "did you mean 'lognormal'"),
        (SizeLaw, "lognormal:mu=1,sigm=1", "did you mean 'sigma'"),
        (SizeLaw, "lognormal:mean=1,sigma=1", "lognormal takes no 'mean'"),
        (SizeLaw, "lognormal:mu=1", "lognormal needs sigma"),
        (SizeLaw, "lognormal:mu=1,sigma=-1", "sigma: must be greater than 0"),
        (SizeLaw, "lognormal:mu=nan,sigma=1", "finite"),
        (SizeLaw, "lognormal:mu=50000,sigma=1", "logarithm"),
        (SizeLaw, "exponential:mean=1,000", "thousands"),
        (SizeLaw, "exponential:mean=1,cls=2", "takes no 'cls'"),
        (SizeLaw, "exponential:mean=1,truncation=5,cap=4", "cap must be above"),
        (SizeLaw, "gamma:shape=0,scale=1", "shape: must be greater than 0"),
        (SizeLaw, "pareto:alpha=2,threshold=0", "threshold: must be greater than 0"),
        (SizeLaw, "gamma_lognormal:mu=1,sigma=1,scale=0.1,shape=2.5", "whole number"),
        (CountLaw, "table", "table needs probabilities"),
        (CountLaw, "table:0.5,0.3", "add up to 1, not 0.8"),
        (CountLaw, "table:0.6,0.6,-0.2", "probabilities 3: must be greater"),
        (CountLaw, "poisson", "needs mean"),
        (CountLaw, "poisson:mean=2,variance_to_mean=2", "poisson takes no"),
        (CountLaw, "negative_binomial:mean=2,variance_to_mean=0.5", "or equal to 1"),
        (CountLaw, "binomial:mean=5,trials=4", "as many trials"),
        (CountLaw, "poisson:mean=0.5,zero_probability=0.1", "no poisson law"),
        (CountLaw, "poisson_goncharov:mean=30,theta2=-0.5,theta3=-0.1", "infinite with"),
    ],
)
def test_mistakes_are_named(kind, text, message):
    with pytest.raises(InputError, match=message):
        kind.parse(text).build()


def test_a_stated_mean_must_agree_with_the_rates():
    assert CountLaw(mean=6.893).build(mean=6.8928861).mean() == 6.8928861
    with pytest.raises(InputError, match="leave the mean out"):
        CountLaw(mean=5).build(mean=6)


def test_settings_and_risk_measures_import_lightly():
    code = (
        "import sys, catdfa.actuarial._laws.law_settings; assert 'numpy' not in sys.modules;"
        "from catdfa.actuarial import exceedance; assert 'scipy.stats' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_every_public_name_is_documented_and_callable():
    for name in actuarial.__all__:
        assert callable(getattr(actuarial, name)), name
        assert getattr(actuarial, name).__doc__, name


def test_a_table_of_probabilities_fixes_the_mean():
    law = CountLaw.parse("table:0.5, 0.3, 0, 0.2")
    assert law.build().pmf(range(5)) == pytest.approx([0.5, 0.3, 0, 0.2, 0])
    assert CountLaw(**tomllib.loads(f"law = {law.to_toml()}")["law"]) == law
    with pytest.raises(InputError, match="mean 0.9 but .* 1.8; .* multiply the rates by 0.5"):
        law.build(mean=1.8)
    with pytest.raises(InputError, match="mean is 0.5, not 2"):
        CountLaw.of("table", probabilities=[0.5, 0.5], mean=2)
