"""The market cycle: a price index driven by the industry's catastrophe results."""

import numpy as np
from scipy.special import ndtri

from catdfa._arrays import Floats, Ints
from catdfa.estimates import Sample
from catdfa.scenarios.market.settings import MarketSettings
from catdfa.scenarios.sampling.streams import stream, uniforms


def price_shocks(seed: int, trials: Ints, horizon: int) -> Floats:
    """Draw standard normals [trial, year], each fixed by the seed, trial and year alone."""
    draws = [uniforms(stream(seed, "price", str(year)), trials) for year in range(horizon)]
    return np.asarray(ndtri(np.column_stack(draws)))


def neutral_loss(
    settings: MarketSettings, industry_loss: Floats, sample: Sample | None = None
) -> float:
    """Return the industry loss n at which today's prices hold on average, unless it is set.

    That n is an expectile of the weighted mean of independent years' losses, which are given as
    multiples of the expected loss. A market that moves only one way has none, and takes 1.
    ``sample`` gives the years' weights, if they have any.
    """
    if settings.neutral_loss or not settings.rise * settings.fall:
        return settings.neutral_loss or 1.0
    if sample is not None and sample.is_weighted:
        rising = np.argsort(industry_loss, kind="stable")
        industry_loss = industry_loss[rising][sample.of(rising).equally_likely()]
        industry_loss = industry_loss / (industry_loss.mean() or 1.0)
    numbers = np.arange(len(industry_loss))
    orders = (uniforms(stream(0, "neutral", str(k)), numbers) for k in range(len(settings.memory)))
    years = [industry_loss[np.argsort(order)] for order in orders]
    recent, neutral = np.average(years, axis=0, weights=settings.memory), 1.0
    for _ in range(30):
        weights = np.where(recent > neutral, settings.rise, settings.fall)
        neutral = float(np.average(recent, weights=weights))
    return neutral or 1.0


def price_index(
    settings: MarketSettings, industry_loss: Floats, shocks: Floats, neutral: float | Floats
) -> Floats:
    """Return the price index [trial, year] for each year and the one after, starting from 1.

    ``industry_loss`` [trial, year] is a multiple of the expected loss. A year's result is that
    loss over the ``neutral`` loss at the year's price, so high prices make good years likelier and
    the cycle turns by itself. With s the weighted mean of recent results less 1, the next price
    is this one times 1 + rise * s if s is positive, else times 1 + fall * s.
    """
    trials, horizon = industry_loss.shape
    weights = np.array(settings.memory) / sum(settings.memory)
    recent = np.ones((len(weights), trials))
    for age, loss in enumerate(settings.history):
        recent[age] = loss / neutral

    price = np.ones((trials, horizon + 1))
    for year in range(horizon):
        recent[1:] = recent[:-1]
        recent[0] = industry_loss[:, year] / (neutral * price[:, year])
        surprise = (weights[:, None] * recent).sum(axis=0) - 1
        change = 1 + np.where(surprise > 0, settings.rise, settings.fall) * surprise
        noise = np.exp(settings.volatility * shocks[:, year] - settings.volatility**2 / 2)
        moved = price[:, year] * change * noise
        price[:, year + 1] = np.clip(moved, settings.floor, settings.ceiling)
    return price


def rate_index(settings: MarketSettings, price: Floats) -> Floats:
    """Return the rates on line at each price index, as multiples of today's."""
    return price ** (1 - settings.retention_share)


def working_limit(
    settings: MarketSettings, annual_loss: Floats, weight: Floats | None = None
) -> float:
    """Return the limit c at which the mean of min(loss, c) is the working share of the mean."""
    rising = np.argsort(annual_loss, kind="stable")
    chance = np.ones(len(rising)) if weight is None else weight[rising]
    losses = np.concatenate([[0.0], annual_loss[rising]])
    at_least = np.cumsum(chance[::-1])[::-1]
    limited_mean = np.concatenate([[0.0], np.cumsum(np.diff(losses) * at_least)])
    return float(np.interp(settings.working_share * limited_mean[-1], limited_mean, losses))


def working_part(loss: Floats, limit: float | Floats) -> Floats:
    """Return the share of each year's loss that lies below the working ``limit``."""
    return np.asarray(np.divide(limit, loss, out=np.ones_like(loss), where=loss > limit))


def retention_change(settings: MarketSettings, price: Floats) -> Floats:
    """Return the fraction by which cedants' retentions at this price move the working loss."""
    return np.maximum((price**-settings.retention_share - 1) / settings.working_share, -1)


def retention_factor(
    settings: MarketSettings, price: Floats, loss: Floats, limit: float | Floats
) -> Floats:
    """Return the factor by which the year's change in cedants' retentions moves the book's loss.

    Expected loss moves by price ** -retention_share, so that premium over expected loss follows
    the index. All of the movement falls on the loss below the working ``limit``, because a great
    catastrophe exhausts layers wherever they attach.
    """
    return 1 + retention_change(settings, price) * working_part(loss, limit)
