"""Every method as its paper defines it, one k at a time, with no regard for speed.

`y` is the sample in descending order, so Y(i) is y[i - 1].
"""

import math

import numpy as np
from scipy import optimize, special, stats


def burr(n, gamma=0.25, rho=-0.75, seed=0):
    return (np.random.default_rng(seed).random(n) ** rho - 1) ** (-gamma / rho)


def box_cox(t, x):
    return math.log(x) if t == 0 else (x**t - 1) / t


def root(function, low, high):
    return optimize.brentq(function, low, high, xtol=1e-15, rtol=1e-15, maxiter=500)


def g(gamma, p):
    return gamma / special.beta(p, 1 / gamma - p + 1)


def big_k(gamma, p, rho):
    beta = special.beta
    change = (1 - rho) * beta(p, (1 - rho) / gamma - p + 1) - beta(p, 1 / gamma - p + 1)
    return g(gamma, p) ** -rho / (gamma**2 * rho) * change


def lp_quantile(x, level, p, weights=1.0):
    def balance(q):
        terms = weights * np.abs(x - q) ** (p - 1)
        return terms[x > q].sum() - (1 - level) * terms.sum()

    return root(balance, x.min(), x.max())


def log_moment(y, k, j=1):
    return np.mean(np.log(y[:k] / y[k]) ** j)


def rho(y, k, tau):
    m = [(log_moment(y, k, j) / math.factorial(j)) ** (1 / j) for j in (1, 2, 3)]
    a, b, c = np.log(m) if tau == 0 else np.power(m, tau)
    t = (a - b) / (b - c)
    return -abs(3 * (t - 1) / (t - 3))


def beta(y, k, rho):
    i = np.arange(1, k + 1)
    u, w = i * np.log(y[:k] / y[1 : k + 1]), (i / k) ** -rho
    top = w.mean() * u.mean() - (w * u).mean()
    return (k / len(y)) ** rho * top / (w.mean() * (w * u).mean() - (w * w * u).mean())


def second_order(y):
    positives = np.sum(y > 0)
    window = range(int(positives**0.995), int(positives**0.999) + 1)
    paths = [np.array([rho(y, k, tau) for k in window]) for tau in (0, 1)]
    path = min(paths, key=lambda path: np.sum((path - np.median(path)) ** 2))
    return path[-1], beta(y, window[-1], path[-1])


class Slow:
    """The estimators of one sample. `p` is the power, and `order` the order of the mean."""

    def __init__(self, x, p=1.5, order=0.5, y_rho=-1.0, c=4):
        self.y, self.n, self.p, self.order = np.sort(x)[::-1], len(x), p, order
        self.y_rho, self.c = y_rho, c
        self.rho, self.beta = second_order(self.y)

    def s(self, t):
        return self.beta * t**-self.rho

    def amse(self):
        rho, n = self.rho, self.n
        ratio = (1 - rho) ** 2 * n ** (-2 * rho) / (-2 * rho * self.beta**2)
        return int(ratio ** (1 / (1 - 2 * rho)))

    # Tail indices

    def hill(self, k):
        return log_moment(self.y, k)

    kaplan_meier_hill = hill  # where nothing is censored

    def corrected_hill(self, k):
        return self.hill(k) * (1 - self.s(k / self.n) / (1 - self.rho))

    def corrected_hill_exp(self, k):
        return self.hill(k) * math.exp(-self.s(k / self.n) / (1 - self.rho))

    def mop(self, k):
        if self.order == 0:
            return self.hill(k)
        return (1 - 1 / np.mean((self.y[:k] / self.y[k]) ** self.order)) / self.order

    def corrected_mop(self, k, w=None):
        w = self.order * self.mop(k) if w is None else w
        return self.mop(k) * (1 - self.s(k / self.n) * (1 - w) / (1 - self.rho - w))

    def phi(self):
        return 1 - self.rho / 2 - math.sqrt((1 - self.rho / 2) ** 2 - 0.5)

    def partially_corrected_mop(self, k):
        return self.corrected_mop(k, self.phi())

    def zipf(self, k):
        return np.polyfit(np.log((k + 1) / np.arange(1, k + 1)), np.log(self.y[:k]), 1)[0]

    def moment(self, k):
        return self.hill(k) + 1 - 0.5 / (1 - self.hill(k) ** 2 / log_moment(self.y, k, 2))

    def log_uh(self, k):
        return np.log([self.y[j] * self.hill(j) for j in range(1, k + 1)])

    def generalized_hill(self, k):
        return self.log_uh(k).mean() - self.log_uh(k + 1)[-1]

    def generalized_zipf(self, k):
        return np.polyfit(np.log((k + 1) / np.arange(1, k + 1)), self.log_uh(k), 1)[0]

    def pickands(self, k):
        y = self.y
        return math.log2((y[k - 1] - y[2 * k - 1]) / (y[2 * k - 1] - y[4 * k - 1]))

    def gardes_girard(self, k):
        y, j = self.y, int(k / self.c)
        ratio = (y[j - 1] - y[k - 1]) / (y[0] - y[j - 1])
        return root(lambda t: (j**-t - k**-t) / (1 - j**-t) - ratio, -20, 21)

    def corrected_gardes_girard(self, k):
        t, j, mu = self.gardes_girard(k), int(k / self.c), 0
        if t > 0:
            mu = np.euler_gamma
        elif t > -0.5:
            mu = (math.gamma(1 - t) - 1) * box_cox(t, j / k) / math.log(k / j)
        return t - mu / (box_cox(min(-t, 0.5), k) * (math.log(k) if t >= 0 else 1))

    def gpd_fit(self, k):
        """SciPy's fit, polished on the two likelihood equations."""
        z = self.y[:k] - self.y[k]
        gamma, _, scale = stats.genpareto.fit(z, floc=0)

        def equations(point):
            x = point[0] * z / point[1]
            return np.mean(np.log1p(x)) - point[0], np.mean(1 / (1 + x)) - 1 / (1 + point[0])

        return optimize.root(equations, [gamma, scale], tol=1e-13).x

    def gpd(self, k):
        return self.gpd_fit(k)[0]

    def origin(self):
        return self.y[self.n - int(self.n * 0.1) - 1]

    def port_hill(self, k):
        return log_moment(self.y - self.origin(), k)

    def corrected_port_hill(self, k):
        return Slow(self.y - self.origin()).corrected_hill(k)

    def kernel(self, k):
        t, d = np.arange(1, k + 1) / k, np.log(self.y[:k] / self.y[1 : k + 1])
        weight, slope = 15 / 8 * (1 - t**2) ** 2, -15 / 2 * t * (1 - t**2)
        return t * weight @ d - 1 + t**0.6 * (1.6 * weight + t * slope) @ d / (t**0.6 * weight @ d)

    def mixed_moment(self, k):
        mean = 1 - np.mean(self.y[k] / self.y[:k])
        phi = (self.hill(k) - mean) / mean**2
        return (phi - 1) / (1 + 2 * min(phi - 1, 0))

    def kappa(self, k):
        h = self.hill(k)
        return 24 * h * (np.mean((self.y[:k] / self.y[k]) ** (-1 / h)) - 0.5)

    def epd(self, k):
        return self.hill(k) + self.kappa(k) / 2

    def gpd_pwm_fit(self, k):
        z = self.y[:k] - self.y[k]
        b0, b1 = z.mean(), np.mean(z * np.arange(k)[::-1] / (k - 1))
        return 2 - b0 / (2 * b1 - b0), b0 * (b0 / (2 * b1 - b0) - 1)

    def gpd_pwm(self, k):
        return self.gpd_pwm_fit(k)[0]

    def gpd_zhang_stephens_fit(self, k):
        z, m = self.y[:k] - self.y[k], 30 + math.isqrt(k)
        t = (np.sqrt(m / (np.arange(m) + 0.5)) - 1) / (3 * z[-int(k / 4 + 0.5)]) - 1 / z[0]
        means = np.log1p(np.outer(t, z)).mean(axis=1)
        t = special.softmax(k * (np.log(t / means) - means)) @ t
        return np.log1p(t * z).mean(), np.log1p(t * z).mean() / t

    def gpd_zhang_stephens(self, k):
        return self.gpd_zhang_stephens_fit(k)[0]

    def trimmed_hill(self, k):
        terms = np.arange(1, k + 1) * np.log(self.y[:k] / self.y[1 : k + 1])
        z, r = np.cumsum(terms[::-1])[::-1], np.arange(k - 1)
        u, weights = abs(2 * (z[1:] / z[:-1]) ** (k - r - 1) - 1), 1.2**-r / np.sum(1.2**-r)
        trim = max(r[(u > 0.95**weights) & (terms[:-1] > 0)] + 1, default=0)
        return z[trim] / (k - trim)

    def truncated_hill(self, k):
        ratio, h = self.y[k] / self.y[0], self.hill(k)
        return root(lambda g: g + math.log(ratio) / (ratio ** (-1 / g) - 1) - h, 0.01, 1e3)

    def truncated_gpd_fit(self, k):
        """A simplex search, polished where the complex-step gradient vanishes."""
        z = self.y[:k] - self.y[k]

        def loss(point):
            hazards = np.log(1 + point[0] * z / np.exp(point[1])) / point[0]
            return point[1] + (1 + point[0]) * hazards[1:].mean() + np.log(1 - np.exp(-hazards[0]))

        with np.errstate(all="ignore"):
            start = optimize.minimize(loss, [0.2, math.log(z.mean())], method="Nelder-Mead").x
        slopes = lambda x: [loss(x + 1e-30j * step).imag * 1e30 for step in np.eye(2)]  # noqa: E731
        gamma, log_scale = optimize.root(slopes, start, tol=1e-13).x
        return gamma, math.exp(log_scale)

    def truncated_gpd(self, k):
        return self.truncated_gpd_fit(k)[0]

    def truncated_quantile(self, method, k, alpha):
        y, n = self.y, self.n
        if "hill" in method:
            gamma, share, last = self.truncated_hill(k), (k + 1) / (n + 1), 1 / (k + 1)
            scale = gamma * y[k]
        else:
            (gamma, scale), share, last = self.truncated_gpd_fit(k), k / n, 1 / k
        a = (1 + gamma * (y[0] - y[k]) / scale) ** (-1 / gamma)
        odds = max(0, share * (a - last) / (1 - a))
        beyond = alpha * (1 + odds) if "parent" in method else odds + alpha
        return y[k] + scale * box_cox(gamma, (odds + share) / beyond)

    def anchor(self, k, p=None):
        q = lp_quantile(self.y, 1 - k / self.n, p or self.p)
        return q, np.mean(self.y > q)

    def remainder(self, p, q, share, gamma):
        bias = gamma * self.s(share) * big_k(gamma, p, self.rho) * g(gamma, p) ** (1 + self.rho)
        return np.mean(np.abs(self.y / q - 1) ** (p - 1)) / (1 + bias)

    def lp(self, k, divisor=1):
        ratio = self.anchor(k)[1] * self.n / k / divisor
        return root(lambda gamma: g(gamma, self.p) - ratio, 1e-4, 1 / (self.p - 1) - 1e-9)

    def corrected_lp(self, k):
        return self.lp(k, self.remainder(self.p, *self.anchor(k), self.corrected_hill(k)))

    # Weibull tail coefficients

    def rescaled_hill(self, k):
        return self.hill(k) / (self.n / k * special.exp1(math.log(self.n / k)))

    def mean_excess(self, k):
        m = np.log([self.y[:j].mean() - self.y[j] for j in range(1, k + 2)])
        return 1 / (1 - (m[:-1].mean() - m[-1]) / self.hill(k))

    def regression(self, k):
        j, y = np.arange(1, k + 1), self.y
        z = j * np.log(self.n / j) * np.log(y[:k] / y[1 : k + 1])
        return np.polyfit(math.log(self.n / k) / np.log(self.n / j), z, 1)

    def least_squares(self, k):
        return self.regression(k)[1]

    # Extrapolations

    def ratio(self, t, r, gamma):
        return r**gamma / (1 + gamma * self.s(t) * box_cox(self.rho, 1 / r))

    def quantile(self, method, index, k, alpha):
        y, n, estimator = self.y, self.n, getattr(self, index)
        gamma, d, tau = estimator(k), k / (n * alpha), math.log(alpha) / math.log(k / n)
        drift = self.s(k / n) * box_cox(self.rho, d)
        match method:
            case "weissman" | "kaplan_meier_hill" | "trimmed_hill":
                return y[k] * d**gamma
            case "refined_weissman":
                mu = (1 - self.rho) ** {"hill": -1, "zipf": -2}[index]
                best = math.ceil(k * (mu * math.log(d) / box_cox(self.rho, d)) ** (1 / self.rho))
                return y[k] * d ** estimator(np.clip(best, 1 + (index == "zipf"), sum(y > 0) - 1))
            case "corrected_weissman":
                return y[k] * d**gamma * math.exp(gamma * drift)
            case "corrected_weissman_linear":
                return y[k] * d**gamma * (1 + gamma * drift)
            case "composite":
                return self.anchor(k)[0] * (d * g(gamma, self.p)) ** gamma
            case "corrected_composite":
                q, share = self.anchor(k)
                r = g(gamma, self.p) * self.remainder(self.p, q, share, gamma)
                return q * d**gamma * self.ratio(k / n, r, gamma) * (1 + gamma * drift)
            case "weibull":
                return y[k - 1] * tau**gamma
            case "refined_weibull":
                r = self.y_rho
                b = (box_cox(r, tau) / math.log(tau)) ** (1 / r) if r else math.sqrt(tau)
                return y[k - 1] * tau ** estimator(max(1, int(n * (k / n) ** b)))
            case "corrected_weibull":
                bias = self.regression(k)[0] * box_cox(self.y_rho, tau)
                return y[k - 1] * tau**gamma * math.exp(bias)
            case "moment":
                h = self.hill(k)
                return y[k] + y[k] * h * (1 - gamma + h) * box_cox(gamma, d)
            case "gpd" | "gpd_pwm" | "gpd_zhang_stephens":
                return y[k] + getattr(self, f"{method}_fit")(k)[1] * box_cox(gamma, d)
            case "port_hill" | "corrected_port_hill":
                return self.origin() + (y[k] - self.origin()) * d**gamma
            case "epd":
                kappa, tau = self.kappa(k), -1 / self.hill(k)
                if kappa <= max(-1, 1 / tau):
                    return math.nan  # no law has these parameters
                return y[k] * root(lambda r: r * (1 + kappa - kappa * r**tau) - d**gamma, 1, 1e9)
            case _ if method.startswith("truncated"):
                return self.truncated_quantile(method, k, alpha)
        raise NotImplementedError(method)

    def expectile(self, method, index, k, alpha):
        gamma, n, (e, share) = getattr(self, index)(k), self.n, self.anchor(k, 2)
        d, g2 = k / (n * alpha), 1 / gamma - 1
        far = e * d**gamma

        def r(x, t, share):
            bias = 1 + self.s(share) / (1 - gamma - self.rho)
            return g2 * (1 - self.y.mean() / x) / ((1 - 2 * t) * bias)

        match method:
            case "direct":
                return far
            case "indirect":
                return self.quantile("weissman", index, k, alpha) * g2**-gamma
            case "corrected_direct":
                value = far * (1 + gamma * self.s(k / n) * box_cox(self.rho, d))
                value *= self.ratio(k / n, r(e, k / n, share), gamma)
                return value / self.ratio(alpha, r(far, alpha, g2 * alpha), gamma)
            case "composite":
                return self.quantile(method, index, k, alpha) * g2**-gamma
            case "corrected_composite":
                ratio = self.ratio(alpha, g2 * self.remainder(2, far, g2 * alpha, gamma), gamma)
                return self.quantile(method, index, k, alpha) / ratio
        raise NotImplementedError(method)
