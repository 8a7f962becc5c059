"""The law of propagation of uncertainty (JCGM 100, clause 5) for a measurement model."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from counterpoise.metrology.derivatives import Dual
from counterpoise.metrology.errors import InputError

Shape = Literal["normal", "rectangular", "triangular", "arcsine"]
DIVISORS: dict[Shape, float] = {
    "rectangular": math.sqrt(3),
    "triangular": math.sqrt(6),
    "arcsine": math.sqrt(2),
}

# An equation is plain arithmetic, so it is called with floats, duals or arrays of trials alike.
Values = Mapping[str, Any]


class Input(NamedTuple):
    """An input quantity. Inputs that name one `component` share a line of the budget."""

    name: str
    value: float
    u: float
    dof: float = math.inf
    shape: Shape = "normal"
    component: str = ""


def limit(name: str, half_width: float, component: str = "", dof: float = math.inf) -> Input:
    """A correction of zero that lies anywhere within ± `half_width`."""
    return Input(name, 0.0, half_width / DIVISORS["rectangular"], dof, "rectangular", component)


@dataclass(frozen=True)
class Model:
    """An equation and its inputs. A covariance goes to its second input's `component`, if that
    names one, and otherwise has a line of its own.

    The equation multiplies the input `multiplier` by the others of its component. The product of
    two deviations has a variance even where both slopes are zero (JCGM 100, 5.1.2, note).
    """

    equation: Callable[[Values], Any]
    inputs: Sequence[Input]
    correlations: Mapping[tuple[str, str], float] = field(default_factory=dict)
    multiplier: str | None = None


def sum_model(value: float, corrections: Sequence[Input]) -> Model:
    """A value plus corrections, each with a sensitivity coefficient of one."""
    return Model(lambda x: sum((x[term.name] for term in corrections), value), corrections)


class Component(NamedTuple):
    """One line of a budget. Covariance can make its variance, and so its share, negative."""

    name: str
    variance: float
    dof: float
    share: float
    terms: tuple[tuple[Input, float], ...]  # each input with its sensitivity coefficient

    @property
    def u(self) -> float:
        return math.copysign(math.sqrt(abs(self.variance)), self.variance)


@dataclass(frozen=True)
class Budget:
    value: float
    u: float
    dof: float
    components: tuple[Component, ...]

    def u_of(self, name: str) -> float:
        return next((line.u for line in self.components if line.name == name), 0.0)


def propagate(model: Model) -> Budget:
    """The estimate, its standard uncertainty and Welch–Satterthwaite degrees of freedom."""
    output = model.equation(with_slopes(model.inputs))
    if model.multiplier is None:
        return budget_of(output, model)
    return budget_of(output, model, model.equation(with_slopes(model.inputs, model.multiplier)))


def with_slopes(inputs: Sequence[Input], shifted: str | None = None) -> Values:
    """The inputs as numbers that carry their derivatives. `shifted` is moved up by its u."""
    return {
        x.name: Dual(x.value + x.u if x.name == shifted else x.value, {x.name: 1.0}) for x in inputs
    }


def _products(model: Model, output: Dual, shifted: Dual) -> Iterator[tuple[Input, float]]:
    """Each product of two deviations as an input of its own, with the mixed derivative."""
    multiplier = next(x for x in model.inputs if x.name == model.multiplier)
    for x in model.inputs:
        change = shifted.slopes.get(x.name, 0.0) - output.slopes.get(x.name, 0.0)
        if x.component == multiplier.component and x is not multiplier and change and x.u:
            name = f"{multiplier.name} × {x.name}"
            product = Input(name, 0.0, multiplier.u * x.u, component=x.component)
            yield product, change / multiplier.u


def budget_of(output: Any, model: Model, shifted: Any = None) -> Budget:
    """The budget, from what the equation gave for `with_slopes`, plain and shifted."""
    if not isinstance(output, Dual):
        output = Dual(float(output), {})
    slopes, inputs = dict(output.slopes), list(model.inputs)
    if isinstance(shifted, Dual):
        for product, slope in _products(model, output, shifted):
            inputs.append(product)
            slopes[product.name] = slope
    parts = {x.name: slopes.get(x.name, 0.0) * x.u for x in inputs}
    variances = {name: part * part for name, part in parts.items()}
    covariances = {}
    for (first, second), r in model.correlations.items():
        covariance = 2 * r * parts[first] * parts[second]
        if any(x.name == second and x.component for x in model.inputs):
            variances[second] += covariance
        else:
            covariances[f"covariance of {first} and {second}"] = covariance
    total = max(math.fsum([*variances.values(), *covariances.values()]), 0.0)
    if not (math.isfinite(total) and math.isfinite(output.value)):
        raise InputError("The result or its uncertainty is not a finite number. Check the inputs.")

    lines: dict[str, list[Input]] = {}
    for x in inputs:
        lines.setdefault(x.component or x.name, []).append(x)
    components = []
    for name, members in lines.items():
        variance, terms = 0.0, []
        for x in members:
            variance += variances[x.name]
            terms.append((x, slopes.get(x.name, 0.0)))
        dof = _effective_dof(variance, members, parts)
        components.append(
            Component(name, variance, dof, variance / total if total else 0.0, tuple(terms))
        )
    for name, variance in covariances.items():
        components.append(
            Component(name, variance, math.inf, variance / total if total else 0.0, ())
        )
    dof = _effective_dof(total, model.inputs, parts)
    return Budget(output.value, math.sqrt(total), dof, tuple(components))


def _effective_dof(variance: float, inputs: Sequence[Input], parts: Mapping[str, float]) -> float:
    if not variance:
        return math.inf
    spread = 0.0
    for x in inputs:
        if x.dof < math.inf:
            spread += (parts[x.name] ** 2 / variance) ** 2 / x.dof
    return 1 / spread if spread > 1e-300 else math.inf
