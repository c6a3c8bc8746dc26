"""Typed models from outside the catalog, whose equilibria and bifurcations are known in closed form."""

import epiwidgets as ew


def typed(text: str, values: dict, start: dict, infected: str = "") -> ew.Model:
    """A model whose equations are separated by semicolons, and infected states by spaces."""
    lines = "\n".join(line.strip() for line in text.split(";"))
    return ew.Model(lines, parameters=values, initial=start, infected=infected.split() or None)


def backward_sis() -> ew.Model:
    """Endemic states solve beta (N - I) = gamma + c / (1 + a I)."""
    return typed(
        "cure = gamma*I + c*I/(1 + a*I); S' = -beta*S*I + cure; I' = beta*S*I - cure",
        {"beta": 0.0015, "gamma": 1, "c": 2, "a": 0.1},
        {"S": 990, "I": 10},
        "I",
    )


def saturated_treatment() -> ew.Model:
    return typed(
        "S' = A - mu*S - beta*S*I; I' = beta*S*I - (mu + gamma)*I - c*I/(1 + a*I);"
        "R' = gamma*I + c*I/(1 + a*I) - mu*R",
        {"A": 16, "mu": 0.1, "beta": 0.01, "gamma": 0.12, "c": 2, "a": 0.5},
        {"S": 100, "I": 10, "R": 0},
        "I",
    )


def capped_treatment() -> ew.Model:
    return typed(
        "cure = gamma*I + min(c*I, cap); S' = -beta*S*I + cure; I' = beta*S*I - cure",
        {"beta": 0.002, "gamma": 1, "c": 2, "cap": 40},
        {"S": 990, "I": 10},
        "I",
    )


def leaky_vaccine() -> ew.Model:
    """Kribs-Zaleta and Velasco-Hernández's SIS model with vaccination."""
    return typed(
        "N = S + I + V; S' = mu*N - beta*S*I/N - (mu + phi)*S + c*I + theta*V;"
        "I' = beta*(S + sigma*V)*I/N - (mu + c)*I; V' = phi*S - sigma*beta*V*I/N - (mu + theta)*V",
        {"mu": 0.01, "beta": 6, "phi": 0.5, "c": 1, "theta": 0.01, "sigma": 0.1},
        {"S": 9000, "I": 1000, "V": 0},
        "I",
    )


def measles() -> ew.Model:
    """SEIRS in days, for ten million people."""
    return typed(
        "S' = mu*N - beta*S*I/N - mu*S + w*R; E' = beta*S*I/N - (sigma + mu)*E;"
        "I' = sigma*E - (gamma + mu)*I; R' = gamma*I - (mu + w)*R",
        {"mu": 4e-5, "N": 1e7, "beta": 3, "sigma": 0.125, "gamma": 0.2, "w": 1e-4},
        {"S": 1e7, "E": 0, "I": 1, "R": 0},
        "E I",
    )


def vector_host() -> ew.Model:
    return typed(
        "Sh' = mu*(H - Sh) - a*b*Sh*Iv/H + gamma*Ih; Ih' = a*b*Sh*Iv/H - (mu + gamma)*Ih;"
        "Sv' = L - a*c*Sv*Ih/H - nu*Sv; Iv' = a*c*Sv*Ih/H - nu*Iv",
        {"mu": 1e-4, "H": 1e5, "a": 0.3, "b": 0.5, "c": 0.4, "gamma": 0.05, "L": 2e4, "nu": 0.1},
        {"Sh": 1e5, "Ih": 1, "Sv": 2e5, "Iv": 0},
        "Ih Iv",
    )


def two_strains() -> ew.Model:
    return typed(
        "S' = mu - mu*S - b1*S*I1 - b2*S*I2; I1' = b1*S*I1 - g1*I1; I2' = b2*S*I2 - g2*I2",
        {"mu": 0.02, "b1": 0.3, "b2": 3, "g1": 0.1, "g2": 0.5},
        {"S": 0.9, "I1": 0.05, "I2": 0.05},
        "I1 I2",
    )


def fatal_disease() -> ew.Model:
    """Standard incidence, which is 0/0 in an empty population."""
    return typed(
        "N = S + I; S' = r*S*(1 - N/K) - beta*S*I/N; I' = beta*S*I/N - v*I",
        {"r": 1, "K": 1000, "beta": 0.8, "v": 0.5},
        {"S": 900, "I": 1},
        "I",
    )


def temporary_immunity() -> ew.Model:
    """A closed SIRS model, in which those in R return after exactly tau."""
    return typed(
        "S' = -beta*S*I + gamma*I(t - tau); I' = beta*S*I - gamma*I; R' = gamma*I - gamma*I(t - tau)",
        {"beta": 2, "gamma": 1, "tau": 2},
        {"S": 0.9, "I": 0.02, "R": 0.08},
        "I",
    )


def reed_frost() -> ew.Model:
    return typed(
        "new = S*(1 - exp(-beta*I)); S[n+1] = S - new + gamma*I; I[n+1] = I + new - gamma*I",
        {"beta": 0.001, "gamma": 0.4},
        {"S": 999, "I": 1},
        "I",
    )


def chain(stages: int) -> ew.Model:
    """S, a row of infectious stages, and R."""
    names = [f"I{k}" for k in range(1, stages + 1)]
    lines = [f"force = beta*({' + '.join(names)})", "S' = A - mu*S - force*S", "I1' = force*S - (g + mu)*I1"]
    lines += [f"I{k + 1}' = g*I{k} - (g + mu)*I{k + 1}" for k in range(1, stages)]
    lines += [f"R' = g*I{stages} - mu*R"]
    start = {"S": 1e6, "R": 0} | dict.fromkeys(names, 1)
    return typed(";".join(lines), {"A": 1000, "mu": 0.001, "beta": 4e-7, "g": 3}, start, " ".join(names))


def hutchinson() -> ew.Model:
    return typed("x' = r*x*(1 - x(t - tau)/K)", {"r": 1, "K": 50, "tau": 1}, {"x": 10})


def mackey_glass() -> ew.Model:
    return typed(
        "x' = b*x(t - tau)/(1 + x(t - tau)^m) - g*x", {"b": 0.2, "g": 0.1, "m": 10, "tau": 2}, {"x": 0.5}
    )


def lorenz() -> ew.Model:
    return typed(
        "x' = s*(y - x); y' = x*(r - z) - y; z' = x*y - b*z",
        {"s": 10, "r": 28, "b": 8 / 3},
        {"x": 1, "y": 1, "z": 1},
    )


def logistic_map() -> ew.Model:
    return typed("x[n+1] = r*x*(1 - x)", {"r": 2.5}, {"x": 0.1})


def henon() -> ew.Model:
    return typed("x[n+1] = 1 - a*x^2 + y; y[n+1] = b*x", {"a": 0.2, "b": 0.3}, {"x": 0, "y": 0})


def budworm() -> ew.Model:
    return typed("x' = r*x*(1 - x/k) - x^2/(1 + x^2)", {"r": 0.5, "k": 10}, {"x": 1})
