"""RSPSA for functions of a NumPy array, with SciPy's conventions."""

import inspect
import math
import statistics
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from .optim import RSPSA
from .optim.options import number, whole

FRUITLESS_RESTARTS = 3
_UNUSED = ("jac", "hess", "hessp", "disp")  # SciPy hands these to every method.
_ENDINGS = {
    "tol": (0, "The probes are within tol of the answer."),
    "restarts": (0, "Converged, and restarts found nothing better."),
    "maxfev": (1, "The budget of evaluations is spent."),
    "maxiter": (2, "The limit of steps is reached."),
    "callback": (99, "The callback asked to stop."),
}


def minimize(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    bounds: Any = None,
    maxfev: int | None = None,
    callback: Callable[..., Any] | None = None,
    seed: Any = None,
    *,
    tol: float | None = None,
    maxiter: int | None = None,
    constraints: Any = (),
    **options: Any,
) -> Any:
    """Minimize `fun(x, *args)`, which may be noisy. Also a `method` for `scipy.optimize.minimize`.

    Args:
        bounds: `scipy.optimize.Bounds`, or a (low, high) for each element; None is no bound.
        maxfev: The most calls of `fun`. By default 1,000 for each element.
        callback: Gets `x` after each step or, if its one argument is `intermediate_result`, an
            `OptimizeResult`. It stops the run by raising `StopIteration` or returning True.
        seed: A number or a NumPy generator. It does not seed `fun`.
        tol: Stop once every probe is this close to the centre, without trying restarts.
        options: For `RSPSA`, such as `scale` or `integer`.

    Returns:
        An `OptimizeResult`. `fun` is the mean of fresh calls at `x`, with standard error `fun_se`.
    """
    from scipy.optimize import OptimizeResult

    start = np.atleast_1d(np.array(x0, dtype=float))
    if start.ndim != 1 or not start.size or not np.isfinite(start).all():
        raise ValueError("x0 must be a one-dimensional array of finite numbers")
    if constraints:
        raise ValueError("minimize takes bounds, but no other constraints")
    if options.get("maximize"):
        raise ValueError("to maximize, negate the function")
    maxfev = 1000 * start.size if maxfev is None else _count("maxfev", maxfev)
    maxiter = maxfev if maxiter is None else _count("maxiter", maxiter)
    tol, (low, high) = number("tol", tol, 0.0), _limits(bounds, start.size)
    x = np.clip(start, low, high)
    options = {"distributed": False} | {k: v for k, v in options.items() if k not in _UNUSED}
    optimizer = RSPSA(
        [torch.from_numpy(x)],
        bounds=None if bounds is None else (torch.tensor(low), torch.tensor(high)),
        seed=int(np.random.default_rng(seed).integers(2**62)),
        **options,
    )
    calls, steps, ending = _Calls(fun, args if isinstance(args, tuple) else (args,)), 0, None
    reserve, repeats = min(max(maxfev // 50, 3), 50), options.get("evaluations", 1)
    record, restarts_at_record, restarts = math.inf, 0.0, 0.0
    while ending is None:
        if calls.count + 2 * optimizer.perturbations * repeats + reserve > maxfev:
            ending = "maxfev"
            break
        probes = optimizer.ask().population.numpy()
        optimizer.tell([[calls(probe) for _ in range(repeats)] for probe in probes])
        steps, restarts = steps + 1, optimizer.diagnostics().get("restarts", 0.0)
        if calls.lowest + 1e-9 * (1 + abs(calls.lowest)) < record:
            record, restarts_at_record = calls.lowest, restarts
        state = OptimizeResult(x=x.copy(), fun=optimizer.value, nfev=calls.count, nit=steps)
        if callback is not None and _stops(callback, state):
            ending = "callback"
        elif tol and (restarts or np.ptp(probes, axis=0).max() <= 2 * tol):
            ending = "tol"
        elif restarts - restarts_at_record > FRUITLESS_RESTARTS:
            ending = "restarts"
        elif steps >= maxiter:
            ending = "maxiter"
    if not steps:
        warnings.warn(f"maxfev={maxfev} is too small for a single step", RuntimeWarning, 2)
    x, values = calls.settle(x, min(reserve, maxfev - calls.count))
    status, message = _ENDINGS[ending]
    if ending == "maxfev" and restarts:
        status, message = 0, "Converged, and the rest of the budget went on restarts."
    value, count = statistics.mean(values), len(values)
    error = (
        statistics.stdev(values) / count**0.5 if count > 1 and math.isfinite(value) else math.nan
    )
    outcome = {
        "success": status == 0 and math.isfinite(value),
        "status": status,
        "message": message,
    }
    return OptimizeResult(x=x, fun=value, fun_se=error, nfev=calls.count, nit=steps, **outcome)


class _Calls:
    def __init__(self, fun: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self.fun, self.args, self.count, self.lowest = fun, args, 0, math.inf
        self.lowest_at: Any = None

    def __call__(self, x: Any) -> float:
        self.count += 1
        returned = self.fun(x.copy(), *self.args)
        try:
            value = float(np.asarray(returned).item())
        except (TypeError, ValueError):
            raise ValueError(f"fun must return one number, got {returned!r}") from None
        if -math.inf < value < self.lowest:
            self.lowest, self.lowest_at = value, x.copy()
        return value

    def settle(self, x: Any, calls: int) -> tuple[Any, list[float]]:
        """The answer and its values. The lowest point seen replaces `x` unless it was luck."""
        values = [self(x) for _ in range(max(1, calls - 1))]
        exact = len(set(values)) == 1 or not all(map(math.isfinite, values))
        if calls > 1 and exact and self.lowest_at is not None and not values[0] <= self.lowest:
            point, lowest = self.lowest_at, self.lowest
            if self(point) == lowest:
                return point, [lowest, lowest]
        return x, values


def _count(name: str, value: Any) -> int:
    return whole(name, int(value) if isinstance(value, float) and value.is_integer() else value)


def _limits(bounds: Any, size: int) -> tuple[Any, Any]:
    try:
        if bounds is None:
            sides: Any = -np.inf, np.inf
        elif hasattr(bounds, "lb"):
            sides = bounds.lb, bounds.ub
        else:
            lows = [-np.inf if low is None else low for low, _ in bounds]
            sides = lows, [np.inf if high is None else high for _, high in bounds]
        low, high = (np.broadcast_to(np.asarray(side, float), size).copy() for side in sides)
    except (TypeError, ValueError):
        raise ValueError(f"bounds must hold a (low, high) for each of {size} elements") from None
    if not (low <= high).all():
        raise ValueError("bounds must have low <= high, and no NaN")
    return low, high


def _stops(callback: Callable[..., Any], state: Any) -> bool:
    try:
        names = set(inspect.signature(callback).parameters)
    except ValueError:  # Some built-in functions have no signature.
        names = set()
    try:
        whole_state = names == {"intermediate_result"}
        answer = callback(intermediate_result=state) if whole_state else callback(state.x)
    except StopIteration:
        return True
    return isinstance(answer, bool | np.bool_) and bool(answer)
