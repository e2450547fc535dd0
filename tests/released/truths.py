"""The life from which each stored run sheet of versions 2 and 3 was filled in, by its name."""

import altlib as alt

VOLTS = alt.Model(alt.Weibull(), alt.InversePower("volts"))
BOND = {"intercept": 9, "volts": 2, "shape": 1.5}
SEAL = {"intercept": 6.3, "volts": 1, "shape": 2}
RISKS = alt.CompetingRisks({"bond": VOLTS, "seal": VOLTS})
SUPPLIERS = alt.Model(alt.Weibull(), alt.InversePower("volts"), alt.Factor("supplier", ["A", "B"]))

TRUTHS = {
    "long_trace": VOLTS.at(BOND),
    "cycle": VOLTS.at(BOND),
    "modes": RISKS.at({"bond": BOND, "seal": SEAL}),
    "inspected_modes": RISKS.at({"bond": BOND, "seal": SEAL}),
    "suppliers": SUPPLIERS.at(BOND | {"supplier[B]": 0.4}),
}
