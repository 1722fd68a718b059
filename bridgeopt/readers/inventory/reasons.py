"""Why a record is skipped, or kept with a value set aside."""

from bridgeopt.model.inventory.source import NOT_SELECTED
from bridgeopt.readers.formats.delimited import EXTRA_FIELDS, LOST_FIELDS
from bridgeopt.readers.formats.json_records import NOT_A_RECORD

UNDER_RECORD = "route under the bridge"
NO_DECK = "no deck"
EARLIER_YEAR = "earlier year"
REPEATED_HEADER = "repeated header"
NO_COMPONENT = "no rated component"
OTHER_FEATURE = "another feature of the bridge"
ROUTINE = (
    *(UNDER_RECORD, OTHER_FEATURE, NO_DECK, NO_COMPONENT),
    *(EARLIER_YEAR, REPEATED_HEADER, NOT_SELECTED),
)
"""Sound records that are not a deck or a structure to plan."""

NOT_HIGHWAY = "not a highway bridge"
BORDER_BRIDGE = "border bridge"
NO_ID = "no id"
NO_RATING = "no rating"
NO_BETA = "no beta"
NO_AREA = "no area"
REPEATED_ID = "repeated id"
TOTALS_ROW = "totals row"

BAD_VALUE = "bad value"
BAD_OVERRIDE = "bad override"
DAMAGE = (LOST_FIELDS, EXTRA_FIELDS, NOT_A_RECORD, BAD_VALUE, BAD_OVERRIDE)
"""Rows that cannot be trusted. Too many of them and the file is refused."""

IMPOSSIBLE_YEAR = "impossible year"
IMPOSSIBLE_VALUE = "impossible value"
OUTSIDE_STATE = "outside its state"
SHARED_ID = "id of another bridge"
OTHER_UNIT = "area in another unit"
