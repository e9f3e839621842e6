"""The examples that end each command's help. They run in a clone."""

import textwrap

_RAIN = "examples/simulated_rain.csv --time date --lag 2"
_PAIR = "--benchmark old_model --challenger new_model"
_HUB = "examples/simulated_hub.csv --observed examples/simulated_hub_outcomes.csv"

#: For each command, what an example shows and the lines of its arguments.
EXAMPLES = {
    "compare": {
        "two forecasts of rain, two days ahead, with a page to send": [
            f"{_RAIN} --outcome rain",
            f"{_PAIR} --report rain.html",
        ],
        "a forecast hub's quantiles, for each horizon": [
            _HUB,
            "--benchmark baseline --challenger ensemble --by horizon",
        ],
        "a gate: the exit status is 0 only if the challenger is better": [
            f"{_RAIN} --outcome rain",
            "--benchmark climate --challenger new_model --gate",
        ],
    },
    "rank": {
        "three forecasts of rain": [
            f"{_RAIN} --outcome rain",
            "--forecasts climate old_model new_model",
        ],
        "every model of a hub, at one horizon": [_HUB, "--where horizon=0"],
    },
    "plan": {
        "the chance of an answer within 400 days, if the new model is right": [
            _RAIN,
            f"{_PAIR} --horizon 400 --deadline end",
        ]
    },
    "calibration": {
        "probabilities of rain": [f"{_RAIN} --outcome rain", "--forecast old_model"],
        "quantiles of demand": [
            "examples/simulated_demand.csv --time week --outcome demand",
            "--forecast old_10,old_50,old_90 --levels 0.1,0.5,0.9",
        ],
    },
}


def epilog(command: str, most: int | None = None) -> str:
    """The end of a command's help, with all its examples or only the first few."""
    examples = (
        f"# {about}\nbetcast {command} " + " \\\n    ".join(lines)
        for about, lines in list(EXAMPLES[command].items())[:most]
    )
    return "examples, in a clone:\n" + textwrap.indent("\n\n".join(examples), "  ")


TOP = f"{epilog('compare', 1)}\n\nEach command has more: betcast compare --help"
