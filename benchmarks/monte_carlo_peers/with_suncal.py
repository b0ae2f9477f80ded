"""The budgets in suncal. Arguments: micrometer, three-outputs or end-gauge, then TRIALS."""

import json
import sys

import suncal

if sys.argv[1] == "micrometer":
    coverage = 0.95
    model = suncal.Model("y = x1 + x2 + x3 + x4 + x5")
    for name, u in (("x1", 0.45), ("x2", 0.05)):
        model.var(name).measure(0).typeb(std=u)
    for name, u in (("x3", 0.29), ("x4", 0.46), ("x5", 0.14)):
        model.var(name).measure(0).typeb(dist="uniform", a=u * 3**0.5)
elif sys.argv[1] == "three-outputs":
    coverage = 0.95
    model = suncal.Model("y = V * cos(phi) / J", "X = V * sin(phi) / J", "Z = V / J")
    model.var("V").measure(4.999, units="V").typeb(std=3.2, units="mV")
    model.var("J").measure(19.661, units="mA").typeb(std=9.5, units="uA")
    model.var("phi").measure(1.04446, units="rad").typeb(std=0.75, units="mrad")
else:
    coverage = 0.99
    model = suncal.Model("y = ls + d0 + d1 + d2 - ls * (da * (th + cycle) + al * dth)")
    for name, value, u in (("ls", 50000623, 25), ("d0", 215, 5.8), ("d1", 0, 3.9), ("d2", 0, 6.7)):
        model.var(name).measure(value).typeb(std=u)
    model.var("th").measure(-0.1).typeb(std=0.2)
    model.var("cycle").measure(0).typeb(dist="arcsine", a=0.5)
    for name, value, half_width in (("al", 11.5e-6, 2e-6), ("da", 0, 1e-6), ("dth", 0, 0.05)):
        model.var(name).measure(value).typeb(dist="uniform", a=half_width)

result = model.monte_carlo(samples=int(sys.argv[2]))
if sys.argv[1] == "three-outputs":
    result = result.units(y="ohm", X="ohm", Z="ohm")
    result.correlation()


def number(quantity: float) -> float:
    return float(getattr(quantity, "magnitude", quantity))


figures = {"mean": number(result.expected["y"]), "u": number(result.uncertainty["y"])}
for key, shortest in (("interval", False), ("shortest", True)):
    ends = result.expand("y", shortest=shortest, conf=coverage)
    figures[key] = [number(ends.low), number(ends.high)]
print(json.dumps(figures))
