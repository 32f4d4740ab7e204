"""How large things may be. Anything beyond is refused before it costs time or memory."""

MAX_MESSAGE_BYTES = 4 * 1024 * 1024
MAX_NESTING = 32
MAX_NAME_LENGTH = 256
MAX_MONEY = 1e15

MAX_SERVICES_PER_ARRIVAL = 64
MAX_SERVICES_PER_REGION = 1_000
MAX_FACILITIES_PER_REGION = 10_000
MAX_LEASE_TYPES = 32
MAX_LEASE_DAYS = 36_600
#: Facilities x services x lease types of one region, which is the size of its price table.
MAX_PRICE_CELLS = 1_000_000

#: Clients that one lease serves, and leases that run at once on one offer.
MAX_CAPACITY = 1_000_000
MAX_PLACES = 100_000

#: Of the arrivals and cancellations under one id, this many of the latest are known when they come again.
MAX_EVENTS_PER_ID = 1_000

MAX_STAY_DAYS = 731
#: How many days after the open day a stay may start.
MAX_LEAD_DAYS = 1_461
#: Facilities x services of a region with stays, each of which has a calendar.
MAX_CALENDARS = 20_000

#: Of the HTTP routes that book: a body's size, the requests that one worker holds, and how long each waits.
MAX_REQUEST_BYTES = 256 * 1024
MAX_REQUESTS_IN_FLIGHT = 256
USUAL_WAIT_SECONDS, MAX_WAIT_SECONDS = 10, 60

#: One event may close at most this many days.
MAX_GAP_DAYS = 3_660
#: How far an event's `time` may lie after its `received_at`.
MAX_CLOCK_SKEW_SECONDS = 3_600
#: On the wall clock, how many days ago a region's first event may lie, unless it has an `earliest_day`.
MAX_OPENING_AGE_DAYS = 14
