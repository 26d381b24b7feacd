"""An objective whose value and gradient come from one native call."""

from geomirror.arrays import Array
from geomirror.calculus.objective import Objective
from geomirror.native.compiler import Compiled
from geomirror.native.tracing import UntraceableError


class CompiledObjective(Objective):
    """`plain`, compiled. Where the code gives no finite answer, the user's functions are asked."""

    def __init__(self, plain: Objective, x0: Array) -> None:
        super().__init__(plain.fun, plain.jac, plain.space, plain.args)
        layout, args, jac = self.space.layout, self.args, self.jac
        fun = layout.wrap(self.fun)
        if callable(jac):
            pair = lambda x: (fun(x.copy(), *args), jac(layout.restore(x), *args))
        else:
            pair = lambda x: fun(x, *args)
        if jac:
            function = lambda x: ((both := pair(x))[0], layout.join(both[1]))
        else:
            function = lambda x: fun(x, *args)
        self.code = Compiled(function, x0, self.space, gradient=jac is None)
        if self.code.outputs != x0.size + 1:
            raise UntraceableError("it does not return one value and one gradient")
        self.derivative.remedy = ""  # it is asked only at singular points

    def confirm(self, x: Array) -> bool:
        """The code's gradient is that of the formula, and owes nothing to autograd's rules."""
        return True

    def value(self, x: Array) -> float:
        sample = self._latest if x is self._latest.point else self._recall(x)
        if sample.value is None and self.jac is not True:
            out = self.code.evaluate(x)
            if out is not None:
                self.nfev += 1
                sample.value = out.item(0)
        return super().value(x) if sample.value is None else sample.value

    def gradient(self, x: Array) -> Array:
        sample = self._latest if x is self._latest.point else self._recall(x)
        if sample.gradient is None:
            out = self.code.evaluate(x)
            if out is None:
                return super().gradient(x)
            self.njev += 1
            self.nfev += sample.value is None
            sample.value, sample.gradient = out.item(0), self.space.symmetrized(out[1:])
        return sample.gradient
