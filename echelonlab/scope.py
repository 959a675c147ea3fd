"""What the pages, the plots and the learning environment can show or play."""

from functools import partial

from supplymodel.features import keys
from supplymodel.methods import Method

_ANY_SERIAL = keys.ANY_CHAIN | keys.ANY_DEMAND | keys.ANY_POLICY
_ANY_SCENARIO = _ANY_SERIAL | keys.ANY_NETWORK | keys.OWN_ALLOCATION
_of_any_length = partial(Method, needs_long_run=False)

PLOTS = _of_any_length(
    name="the plots", handles=_ANY_SCENARIO, lacks="there is no picture to draw", remedy="use trace"
)
EXPLORER = _of_any_length(
    name="the explorer", handles=_ANY_SCENARIO, lacks="the explorer cannot tell the story", remedy="use trace"
)
GAME = _of_any_length(
    name="the game", handles=_ANY_SERIAL, lacks="there is no game to play", remedy="use explore"
)
ENVIRONMENT = _of_any_length(
    name="the Gymnasium environment",
    handles=_ANY_SERIAL,
    lacks="there is no Gymnasium environment",
    remedy="write the agent as a custom rule",
)
