"""Time the 48-step arithmetic average call of Neave's Table 11, which should take under 1 s."""

import timeit
from functools import partial

from catdfa.actuarial import average_option


def main() -> None:
    call = partial(average_option, spot=1, strike=1, volatility=0.4, rate=0.1, years=1.5, steps=48)
    for label, value in [
        ("European, by bundles (the paper has 0.137502)", call),
        ("European, exact", partial(call, exact=True)),
        ("American, by bundles", partial(call, exercise="american")),
    ]:
        seconds = min(timeit.repeat(value, number=1, repeat=3))
        print(f"48 steps, {label}: {value():.6f} in {seconds:.3f} s")


if __name__ == "__main__":
    main()
