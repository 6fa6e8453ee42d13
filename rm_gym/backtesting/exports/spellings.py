"""The headings and the words that reservation systems use.

Each list of headings runs from the likeliest down, and of two columns that fit a role, the one that
is listed first gets it. A heading is written as `plain_heading` or `folded` gives it, so "lead
time" also matches "LeadTime (days)" and "LEAD_TIME".
"""


def _listed(phrases: str) -> list[str]:
    """Split a text at its commas. A line break counts as a space."""
    return [" ".join(phrase.split()) for phrase in phrases.split(",")]


def _combined(stems: str, forms: str) -> list[str]:
    """Put every stem into every form.

    The stems "hotel, resort" and the forms "{}, {} id" give "hotel", "resort", "hotel id" and
    "resort id".
    """
    return [form.format(stem) for form in _listed(forms) for stem in _listed(stems)]


def _date_headings(likeliest: str, stems: str) -> list[str]:
    """Return the likeliest headings of a date, followed by each stem in each usual form."""
    forms = """{} date, date {}, date of {}, {} on, {} at, {} dt, {} datetime, {} date time,
        {} date time property, {} timestamp, {} utc, {} day, {}, {} time"""
    return list(dict.fromkeys([*_listed(likeliest), *_combined(stems, forms)]))


_BOOKING_STEMS = """booking, booked, book, reservation, reserved, res, resv, created, create,
    creation, sale, sold, purchase, purchased, order, ordered, issue, issued, request, insert,
    transaction"""
_CANCELLATION_STEMS = "cancellation, cancelation, cancelled, canceled, cancel, cxl"
_TIME_FORMS = "{} time, time of {}, time {}, {} hour"

# The headings of each role in a table of bookings. Roles are given out in this order.
BOOKING_HEADINGS = {
    "booked": _date_headings(
        """booked, booked on, booked at, booked date, booking date, date booked, date of booking,
        book date, reservation date, created, created at, created on, creation date, sale date,
        purchase date, purchased, order date, issue date, request date, booking time, sold on""",
        _BOOKING_STEMS,
    ),
    "lead time": _listed(
        """lead time, days before, leadtime, lead, lead days, days before departure,
        days before arrival, days to departure, days to arrival, days prior, days in advance,
        days ahead, days out, advance purchase, booking window, booking lead time, lead time days"""
    ),
    "arrival": _date_headings(
        """arrival, arrival date, date of arrival, arrive, check in, checkin, check in date,
        checkin date, start date""",
        "arrival, arr, check in, checkin, begin, start",
    ),
    "nights": [
        *_listed("nights, length of stay, los, duration (nights), count (nights), night count"),
        *_combined("nights", "number of {}, no of {}, # of {}, # {}, num {}, total {}, stay {}"),
        *_listed("stay length, nts, room nights"),
    ],
    "departure": _date_headings(
        """departure, departure date, date of departure, depart, dep date, check out, checkout,
        check out date, checkout date, end date, flight date, travel date, trip date, journey date,
        service date""",
        "departure, dep, check out, checkout, end, journey, travel, flight, trip",
    ),
    "route": _listed("route, legs, itinerary, leg, path"),
    "price": _listed(
        """price, total price, total, total amount, amount, revenue, room revenue, total revenue,
        total fare, fare, booking value, accommodation total, room total, total room rate,
        reservation total, booking total, grand total, total cost, cost, total payment, total value,
        ticket price, ticket fare, fare amount, booking amount, revenue generated, gross earnings,
        earnings, total payout, payout, amount paid, paid"""
    ),
    "nightly price": _listed(
        """nightly price, nightly rate, price per night, price/night, rate per night, adr,
        average daily rate, daily rate, room rate, rate, average rate, avg rate, rate amount,
        effective rate amount, avg price per room, average price per room, average price,
        avg price, average nightly rate, avg daily rate, cost per night"""
    ),
    "unit price": _listed(
        """unit price, price per unit, price per seat, fare per seat, price per ticket,
        price per passenger, fare per passenger"""
    ),
    "cancelled": _date_headings("cancelled, canceled", _CANCELLATION_STEMS),
    "units": [
        "units",
        *_combined("rooms, seats, tickets", "{}, number of {}, no of {}, num {}, # of {}"),
        *_listed("quantity, qty, room count, rms"),
    ],
    "status": [
        "status",
        *_combined("reservation, booking, resv, short resv, res, ticket, order", "{} status"),
        *_listed("reservation state, booking state"),
    ],
    "status date": _date_headings("status date", "status, reservation status, booking status"),
    "id": [
        "id",
        *_combined(
            "booking, book, reservation, resv, res, confirmation, conf, ticket, transaction",
            "{} id, {} number, {} no, {} code, {} ref, {} reference, {} #",
        ),
    ],
    "stay date": _listed("stay date, night, night date, date of stay, occupancy date"),
    "booked time": ["booked time", *_combined(_BOOKING_STEMS, _TIME_FORMS)],
    "cancelled time": ["cancelled time", *_combined(_CANCELLATION_STEMS, _TIME_FORMS)],
    "departure time": [
        "departure time",
        *_combined("departure, dep, journey, travel", _TIME_FORMS),
    ],
    "property": _combined(
        "property, hotel, listing, resort, hostel", "{}, {} name, {} id, {} code"
    ),
    "room type": _listed(
        """room type, reserved room type, room type reserved, room category, room category label,
        room class, unit type, accommodation type, requested category, space category, cabin,
        ticket class, travel class"""
    ),
    "service": _combined(
        "service, train, flight, bus, sailing", "{}, {} number, {} no, {} id, {} code"
    ),
    "origin": [
        *_combined("origin, from", "{}, {} station, {} city, {} airport, {} stop"),
        *_combined("station, city, airport, stop, port", "departure {}, boarding {}"),
    ],
    "destination": [
        *_combined("destination, to", "{}, {} station, {} city, {} airport, {} stop"),
        *_combined("station, city, airport, stop, port, destination", "arrival {}"),
    ],
    "currency": _listed("currency, currency code"),
}

# Bookings have these headings, and visits hardly ever do. A bare "rate" can be a car park's too.
ONLY_BOOKING_HEADINGS = [
    *(
        heading
        for role in ("lead time", "nights", "nightly price", "stay date", "room type")
        for heading in BOOKING_HEADINGS[role]
        if heading != "rate"
    ),
    *(heading for heading in BOOKING_HEADINGS["arrival"] if heading.startswith("check")),
    *_listed("booked, booking date, arrival date, departure date"),
    *_listed("hotel, guest, guests, guest name, adults, room, rooms"),
]

# A column with one of these headings is the year of an arrival or a departure that comes in parts.
YEAR_HEADINGS = [
    "year",
    *(
        form.format(stem)
        for stem in ("arrival", "check in", "checkin", "departure", "travel")
        for form in ("{} year", "{} date year", "year of {}")
    ),
]

# On a trip, each passenger takes a unit. In a hotel, a party may share a room.
PARTY_HEADINGS = _listed("passengers, pax, party size, travellers, travelers, number of passengers")

# A price under one of these headings may be only a deposit.
PAYMENT_HEADINGS = _listed("amount paid, paid")

# The headings of columns of yes and no, by the outcome that a yes stands for.
FLAG_HEADINGS = {
    "cancelled": _combined(
        _CANCELLATION_STEMS, "{}, is {}, was {}, {} flag, {} status, booking {}"
    ),
    "no-show": _combined("no show, noshow", "{}, is {}, {} flag"),
}
YES_WORDS = _listed("1, yes, y, true, t, x")
NO_WORDS = _listed("0, no, n, false, f")

# The values of a status column, by their outcome. Each pattern is matched at the start of a value,
# so "canceled by guest" matches "cancel". The first outcome that matches counts.
STATUS_PATTERNS = {
    "kept": (
        r"not? ?cancel|ok$|confirm|check(ed|ing)? ?(in|out)|ck(in|ot)$|in ?house|due (in|out)"
        r"|reserved|booked|guaranteed|definite|active|complete|stayed|departed|arriv|past guest"
        r"|current(ly)? |review guest|awaiting guest review|trip in progress|modified|amended"
        r"|processed|started|flown|travell?ed|boarded|used$|ticketed|issued|kept$|show(ed)?$"
    ),
    "cancelled": r"cancel|cxl|canx|refunded",
    "no-show": r"no ?show|nosh$|ns$|did not (show|arrive)",
    "ignore": r"[ie]nquir|wait ?list|declined|denied|expired|quote",
}

# A status with such values tells how the train ran, and not what the customer did.
SERVICE_STATUS_PATTERN = r"on ?time|delay|diverted"

_MOMENT_FORMS = """{}, {} time, {} at, {} datetime, {} date time, {} timestamp, {} date, time {},
    {} on, {} dt, {} ts, {} utc, {} time utc, {} local, {} date and time"""
_START_STEMS = """start, started, begin, arrival, arrived, connection, connect, connected, plug in,
    plugin, entry, session start, charging start, charge start, transaction start, call start,
    job start, check in, checkin, in"""
_END_STEMS = """end, ended, stop, stopped, finish, finished, departure, departed, disconnect,
    disconnection, disconnected, plug out, unplug, exit, session end, charging end, charge end,
    transaction end, transaction stop, call end, job end, check out, checkout, out"""

# The headings of each role in a table of visits.
VISIT_HEADINGS = {
    "start": _combined(_START_STEMS, _MOMENT_FORMS),
    "end": _combined(_END_STEMS, _MOMENT_FORMS),
    "duration": _listed(
        """duration, total duration, session duration, call duration, connected time, plug duration,
        length, elapsed, run time, runtime, holding time, service time, hours, minutes, seconds"""
    ),
    "price": [*BOOKING_HEADINGS["price"], *_listed("fee, total fee, charge")],
    "units": BOOKING_HEADINGS["units"],
    "property": [
        *BOOKING_HEADINGS["property"],
        *_listed("site, site id, location, car park, garage"),
    ],
}

# A visit's id plays no role. It only shows whether a visit is listed twice.
VISIT_ID_HEADINGS = [*BOOKING_HEADINGS["id"], "session id", "job id"]

# The rest is for headings that are none of the above, and are judged by their words. A phrase may
# stand anywhere in a heading, so "pickup" matches "tpep_pickup_datetime".
START_PHRASES = _listed(
    """start, started, starts, begin, began, pickup, pick up, picked up, plugin, plug in,
    plugged in, connect, connected, connection, entry, enter, entered, arrival, arrive, arrived,
    check in, checkin, checked in, in, unlock, unlocked, admit, admitted, admission, answer,
    answered, login, scheduled, from, beginn, anfang, début, debut, inicio, início, inizio"""
)
END_PHRASES = _listed(
    """end, ended, ends, stop, stopped, finish, finished, dropoff, drop off, dropped off, plugout,
    plug out, unplug, unplugged, disconnect, disconnected, disconnection, exit, exited, departure,
    depart, departed, leave, left, check out, checkout, checked out, out, return, returned, lock,
    locked, discharge, discharged, complete, completed, completion, deletion, deleted, terminated,
    termination, disch, hangup, hang up, logout, to, until, ende, einde, fin, fim"""
)
# These cannot mean a start, as the "departure" of a journey and the "checkout" of a bike can.
SURE_END_PHRASES = _listed(
    """end, ended, stop, stopped, finish, finished, dropoff, drop off, plugout, plug out, unplug,
    disconnect, exit, completed, completion, hangup, hang up, logout"""
)
# When a request came is the start of its visit only if the table has no other start.
REQUEST_PHRASES = _listed(
    """submit, submitted, submission, created, create, creation, request, requested, received,
    queued, launch, launched"""
)
# These words say only that a column holds a time, or in which unit.
TIME_WORDS = _listed(
    """time, date, datetime, timestamp, stamp, day, hour, at, on, dt, ts, t, tm, utc, gmt, local,
    unix, epoch, ms, us, ns, s, sec, secs, seconds, milliseconds, min, minutes, h"""
)
# A moment with one of these words is about the record, and is no start or end of the visit.
RECORD_WORDS = _listed(
    """updated, update, modified, changed, exported, export, imported, booked, booking, reserved,
    reservation, purchase, purchased, cancelled, canceled, cancellation, status, birth, birthday,
    registered, expires, expiry, deadline"""
)
DURATION_PHRASES = _listed(
    """duration, elapsed, runtime, run time, walltime, wall time, dwell, handle time, talk time,
    service time, execution time, exec time, processing time, parking time, trip time, ride time,
    total time, connected time, connection time, session length, call length, length of stay,
    trip seconds, trip minutes, connection hours, latency, response time, lifetime, charging time,
    charge time, took, billsec, dauer, durée, duree, duración, duracion, duração, durata, duur"""
)
# A duration with one of these words is not how long the visit held its place.
OTHER_DURATION_WORDS = _listed(
    """wait, waiting, queue, idle, hold, ring, limit, max, requested, req, expected, estimated,
    first, token, inactivite, inactivité"""
)

# A number under a heading with one of these units is no money and no count of places.
MEASURE_WORDS = _listed(
    """kwh, wh, mwh, kw, energy, %, km, mi, miles, kg, ms, sec, seconds, min, mins, minutes, h,
    hr, hrs, hour, hours"""
)
# The words of the columns that are suggested as a price, the likeliest first. Energy is no price,
# but it can stand in for one.
PRICE_WORDS = _listed(
    """price, preis, prix, precio, preço, prezzo, prijs, pris, fare, cost, costs, kosten, revenue,
    amount, betrag, montant, importe, fee, fees, paid, dollars, usd, eur, gbp, total, kwh, wh,
    energy, energie, énergie, tokens"""
)
# A number with one of these words in its heading only names something.
LABEL_WORDS = _listed("id, no, number, code, zip, lat, lng, lon, latitude, longitude, type, year")
# A count with one of these words in its heading tells how much of a cluster a job takes.
RESOURCE_WORDS = _listed(
    "gpu, gpus, ngpus, cpu, cpus, ncpus, cores, procs, processors, nodes, nnodes"
)
