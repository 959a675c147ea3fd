"""What the pages, the plots and the learning environment can show or play."""

from supplymodel.features import keys
from supplymodel.methods import Method

_ANY_SERIAL = keys.ANY_CHAIN | keys.ANY_DEMAND | keys.ANY_POLICY
_ANY_SCENARIO = _ANY_SERIAL | keys.ANY_NETWORK | keys.OWN_ALLOCATION

PLOTS = Method(
    name="the plots",
    handles=_ANY_SCENARIO,
    needs_long_run=False,
    lacks="there is no picture to draw",
    remedy="use trace",
)
EXPLORER = Method(
    name="the explorer",
    handles=_ANY_SCENARIO,
    needs_long_run=False,
    lacks="the explorer cannot tell the story",
    remedy="use trace",
)
GAME = Method(
    name="the game",
    handles=_ANY_SERIAL,
    needs_long_run=False,
    lacks="there is no game to play",
    remedy="use explore",
)
ENVIRONMENT = Method(
    name="the Gymnasium environment",
    handles=_ANY_SERIAL,
    needs_long_run=False,
    lacks="there is no Gymnasium environment",
    remedy="write the agent as a custom rule",
)
