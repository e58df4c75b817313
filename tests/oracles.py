"""Prices in high precision, from textbook forms that share nothing with `exact`."""

import itertools

import mpmath as mp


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


def _relative_quad(integrand, marks):
    """mpmath's tolerance is absolute, so the integrand is scaled to about 1."""
    samples = [a + (b - a) * t for a, b in itertools.pairwise(marks) for t in (0.01, 0.5, 0.99)]
    size = max(abs(integrand(x)) for x in samples) or 1
    return size * mp.quad(lambda x: integrand(x) / size, marks)
