"""Small cell models, given as Python formulas: as CellML for the program, and solved by SciPy."""
import ast
import math

import numpy as np
from scipy.integrate import solve_ivp

OPERATORS = {ast.Add: "plus", ast.Sub: "minus", ast.Mult: "times", ast.Div: "divide", ast.Pow: "power",
             ast.Mod: "rem", ast.USub: "minus", ast.Lt: "lt", ast.Eq: "eq"}


def mathml(node):
    def apply(name, *operands):
        return f"<apply><{name}/>{''.join(map(mathml, operands))}</apply>"

    if isinstance(node, ast.Constant):
        return f'<cn cellml:units="dimensionless">{node.value}</cn>'
    if isinstance(node, ast.Name):
        return f"<ci>{node.id}</ci>"
    if isinstance(node, ast.BinOp):
        return apply(OPERATORS[type(node.op)], node.left, node.right)
    if isinstance(node, ast.UnaryOp):
        return apply(OPERATORS[type(node.op)], node.operand)
    if isinstance(node, ast.Compare):
        return apply(OPERATORS[type(node.ops[0])], node.left, *node.comparators)
    if isinstance(node, ast.Call):
        return apply(node.func.id, *node.args)
    return (f"<piecewise><piece>{mathml(node.body)}{mathml(node.test)}</piece>"
            f"<otherwise>{mathml(node.orelse)}</otherwise></piecewise>")


class Model:
    """Time is t, in ms. `values` has the constants and the initial states, `rates` the states' derivatives
    with that of the potential first, and `formulas` the other variables, each after those that it needs."""

    def __init__(self, values, rates, formulas=None, units=None):
        self.values, self.rates, self.formulas = values, rates, formulas or {}
        self.units = {"t": "ms", **(units or {})}

    def write(self, path):
        lines = ['<model name="m" xmlns="http://www.cellml.org/cellml/2.0#" '
                 'xmlns:cellml="http://www.cellml.org/cellml/2.0#">',
                 '<units name="ms"><unit prefix="milli" units="second"/></units>',
                 '<units name="mV"><unit prefix="milli" units="volt"/></units>',
                 '<component name="membrane">']
        for name in ["t", *self.values, *self.formulas]:
            value = f' initial_value="{self.values[name]}"' if name in self.values else ""
            lines.append(f'<variable name="{name}" units="{self.units.get(name, "dimensionless")}"{value}/>')
        lines.append('<math xmlns="http://www.w3.org/1998/Math/MathML">')
        for name, formula in {**self.formulas, **self.rates}.items():
            left = f"<ci>{name}</ci>"
            if name in self.rates:
                left = f"<apply><diff/><bvar><ci>t</ci></bvar>{left}</apply>"
            lines.append(f"<apply><eq/>{left}{mathml(ast.parse(formula, mode='eval').body)}</apply>")
        path.write_text("\n".join(lines + ["</math></component></model>"]))
        return path

    def solve(self, times, kick, **held):
        """The states at `times`, in ms. For the first ms, `kick` is added to the rate of the potential.
        The variables in `held` have those values."""
        code = {name: compile(text, name, "eval") for name, text in {**self.formulas, **self.rates}.items()}

        def rates(t, y, added):
            scope = {"exp": math.exp, "tanh": math.tanh, "cosh": math.cosh, "t": t, **self.values, **held,
                     **dict(zip(self.rates, y))}
            for name in self.formulas:
                if name not in held:
                    scope[name] = eval(code[name], scope)
            return [eval(code[name], scope) + added * (k == 0) for k, name in enumerate(self.rates)]

        method = dict(method="LSODA", rtol=1e-8, atol=1e-11, dense_output=True)
        pulse = solve_ivp(rates, (0, 1), [self.values[name] for name in self.rates], args=(kick,), **method)
        rest = solve_ivp(rates, (1, max(times)), pulse.y[:, -1], args=(0,), **method)
        return dict(zip(self.rates, np.array([(pulse if t < 1 else rest).sol(t) for t in times]).T))
