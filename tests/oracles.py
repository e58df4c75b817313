"""Prices in high precision, from textbook forms that share nothing with `exact`."""

import itertools

import mpmath as mp

from bubblecheck import Call, KnockIn


def cev(a, beta, rate, dividend, payoff, kinks, tau, spot):
    """By Cox's density of w = k·S^(2 − 2β), with drift. `payoff` takes an mpmath number."""
    a, beta, rate, dividend, tau, spot = map(mp.mpf, (a, beta, rate, dividend, tau, spot))
    power, drift = 2 - 2 * beta, rate - dividend
    nu, growth = 1 / abs(power), drift * power * tau
    k = 2 / (a**2 * power**2 * tau) * (growth / mp.expm1(growth) if growth else 1)
    start = k * spot**power * mp.exp(growth)

    def integrand(root):
        w = root**2
        bessel = mp.besseli(nu, 2 * mp.sqrt(start * w), maxterms=10**6)
        density = mp.exp(-start - w) * (start / w) ** (1 / (2 * power)) * bessel
        return payoff((w / k) ** (1 / power)) * density * 2 * root

    centre = mp.sqrt(max(start - mp.sign(power) * nu, 0))
    marks = [centre + step for step in (-30, -12, -6, -3, -1, 0, 1, 3, 6, 12, 30)]
    marks += [
        mp.sqrt(k * mp.mpf(kink) ** power) + step
        for kink in kinks
        for step in (-1, -0.2, 0, 0.2, 1)
    ]
    marks = sorted({max(mark, 0) for mark in marks})
    value = _relative_quad(integrand, marks)
    if beta < 1:
        value += payoff(mp.mpf(0)) * mp.gammainc(nu, start, regularized=True)
    return value * mp.exp(-rate * tau)


def lognormal(vol, rate, dividend, payoff, kinks, tau, spot):
    vol, rate, dividend, tau, spot = map(mp.mpf, (vol, rate, dividend, tau, spot))
    deviation = vol * mp.sqrt(tau)
    median = spot * mp.exp((rate - dividend) * tau - deviation**2 / 2)
    marks = [power * deviation + step for power in (0, 1, 2) for step in (-14, -5, 0, 5, 14)]
    marks += [mp.log(k / median) / deviation + step for k in kinks for step in (-2, 0, 2)]
    value = _relative_quad(
        lambda z: payoff(median * mp.exp(deviation * z)) * mp.npdf(z), sorted(set(marks))
    )
    return value * mp.exp(-rate * tau)


def barrier(vol, rate, dividend, contract, tau, spot):
    """Reiner and Rubinstein's six terms, for a call or a put with one barrier."""
    vol, rate, dividend, tau, spot = map(mp.mpf, (vol, rate, dividend, tau, spot))
    level, strike = mp.mpf(contract.lower or contract.upper), contract.payoff.strike
    phi, eta = (1 if isinstance(contract.payoff, Call) else -1), (1 if contract.lower else -1)
    s, mu, ratio = vol * mp.sqrt(tau), (rate - dividend) / vol**2 - 0.5, level / spot
    asset, cash = spot * mp.exp(-dividend * tau), mp.exp(-rate * tau)

    def normal(x):
        return mp.erfc(-x / mp.sqrt(2)) / 2

    def legs(moneyness, sign, image):
        d = mp.log(moneyness) / s + (1 + mu) * s
        paid = strike * cash * normal(sign * (d - s))
        return phi * image ** (2 * mu) * (asset * image**2 * normal(sign * d) - paid)

    a, b = legs(spot / strike, phi, 1), legs(1 / ratio, phi, 1)
    c, d = legs(level * ratio / strike, eta, ratio), legs(ratio, eta, ratio)
    is_far = phi * (strike - level) > 0
    knock_in = (c if is_far else a - b + d) if phi == eta else (a if is_far else b - c + d)
    x = mp.log(ratio) / s
    if isinstance(contract, KnockIn):
        missed = normal(eta * (mu * s - x)) - ratio ** (2 * mu) * normal(eta * (mu * s + x))
        return knock_in + contract.rebate * cash * missed
    root = mp.sqrt(mu**2 + 2 * rate / vol**2)
    hit = sum(ratio ** (mu + r) * normal(eta * (x + r * s)) for r in (root, -root))
    return a - knock_in + contract.rebate * mp.re(hit)


def _relative_quad(integrand, marks):
    """mpmath's tolerance is absolute, so the integrand is scaled to about 1."""
    samples = [a + (b - a) * t for a, b in itertools.pairwise(marks) for t in (0.01, 0.5, 0.99)]
    size = max(abs(integrand(x)) for x in samples) or 1
    return size * mp.quad(lambda x: integrand(x) / size, marks)
