"""How a file tells the default strategy from a plain mixture. It calls both "Mixture".

One with exactly the members and weights of a default is that default, as in every release. The key
`style` is written only where this rule would be wrong.
"""

from betcast.core.types import BetStyle, State
from betcast.persistence.encoding import SavedType
from betcast.strategies.default import DEFAULTS, DefaultStrategy
from betcast.strategies.mixture import Mixture


def _implied_style(mixture: Mixture) -> BetStyle | None:
    for style, default in DEFAULTS.items():
        if mixture in (default, Mixture(default.strategies, default.weights)):
            return style
    return None


def as_implied(mixture: Mixture) -> Mixture:
    """Return the default that a mixture is a copy of, or else the mixture."""
    style = _implied_style(mixture)
    return mixture if style is None else DEFAULTS[style]


class SavedMixture(SavedType):
    """The entry for either class of mixture."""

    def written(self, record: State) -> dict[str, object]:
        saved = super().written(record)
        style = saved.pop("style", None)
        return saved if style == _implied_style(record) else saved | {"style": style}

    def restored(self, /, **saved: State) -> Mixture:
        if "style" not in saved:
            return as_implied(Mixture(**saved))
        style = saved.pop("style")
        return Mixture(**saved) if style is None else DefaultStrategy(**saved, style=style)
