"""The headings and words that reservation systems use, from the likeliest down."""

from rm_gym.backtesting.exports.options import OUTCOMES


def _listed(words: str) -> list[str]:
    return [" ".join(word.split()) for word in words.split(",")]


def _combined(stems: str, forms: str) -> list[str]:
    return [form.format(stem) for form in _listed(forms) for stem in _listed(stems)]


def _dates(first: str, stems: str) -> list[str]:
    forms = """{} date, date {}, date of {}, {} on, {} at, {} dt, {} datetime, {} date time,
        {} date time property, {} timestamp, {} utc, {} day, {}, {} time"""
    return list(dict.fromkeys([*_listed(first), *_combined(stems, forms)]))


_BOOKING = """booking, booked, book, reservation, reserved, res, resv, created, create, creation,
    sale, sold, purchase, purchased, order, ordered, issue, issued, request, insert, transaction"""
_CANCELLING = "cancellation, cancelation, cancelled, canceled, cancel, cxl"
_CLOCK = "{} time, time of {}, time {}, {} hour"

ROLES = {
    "booked": _dates(
        """booked, booked on, booked at, booked date, booking date, date booked, date of booking,
        book date, reservation date, created, created at, created on, creation date, sale date,
        purchase date, purchased, order date, issue date, request date, booking time, sold on""",
        _BOOKING,
    ),
    "lead time": _listed(
        """lead time, days before, leadtime, lead, lead days, days before departure,
        days before arrival, days to departure, days to arrival, days prior, days in advance,
        days ahead, days out, advance purchase, booking window, booking lead time, lead time days"""
    ),
    "arrival": _dates(
        """arrival, arrival date, date of arrival, arrive, check in, checkin, check in date,
        checkin date, start date""",
        "arrival, arr, check in, checkin, begin, start",
    ),
    "nights": [
        *_listed("nights, length of stay, los, duration (nights), count (nights), night count"),
        *_combined("nights", "number of {}, no of {}, # of {}, # {}, num {}, total {}, stay {}"),
        *_listed("stay length, nts, room nights"),
    ],
    "departure": _dates(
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
    "cancelled": _dates("cancelled, canceled", _CANCELLING),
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
    "status date": _dates("status date", "status, reservation status, booking status"),
    "id": [
        "id",
        *_combined(
            "booking, book, reservation, resv, res, confirmation, conf, ticket, transaction",
            "{} id, {} number, {} no, {} code, {} ref, {} reference, {} #",
        ),
    ],
    "stay date": _listed("stay date, night, night date, date of stay, occupancy date"),
    "booked time": ["booked time", *_combined(_BOOKING, _CLOCK)],
    "cancelled time": ["cancelled time", *_combined(_CANCELLING, _CLOCK)],
    "departure time": ["departure time", *_combined("departure, dep, journey, travel", _CLOCK)],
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
PARTY = _listed("passengers, pax, party size, travellers, travelers, number of passengers")
PAYMENTS = _listed("amount paid, paid")  # of what may have been a deposit
FLAGS = {
    "cancelled": _combined(_CANCELLING, "{}, is {}, was {}, {} flag, {} status, booking {}"),
    "no-show": _combined("no show, noshow", "{}, is {}, {} flag"),
}
YES, NO = _listed("1, yes, y, true, t, x"), _listed("0, no, n, false, f")

# Each is matched at the start of a value, so "canceled by guest" is "cancel".
STATUS_WORDS = dict(
    zip(
        OUTCOMES,
        (
            r"not? ?cancel|ok$|confirm|check(ed|ing)? ?(in|out)|ck(in|ot)$|in ?house|due (in|out)"
            r"|reserved|booked|guaranteed|definite|active|complete|stayed|departed|arriv|past guest"
            r"|current(ly)? |review guest|awaiting guest review|trip in progress|modified|amended"
            r"|processed|started|flown|travell?ed|boarded|used$|ticketed|issued|kept$|show(ed)?$",
            r"cancel|cxl|canx|refunded",
            r"no ?show|nosh$|ns$|did not (show|arrive)",
            r"[ie]nquir|wait ?list|declined|denied|expired|quote",
        ),
        strict=True,
    )
)
OF_THE_SERVICE = r"on ?time|delay|diverted"  # A status with such values is the train's.


_MOMENT = """{}, {} time, {} at, {} datetime, {} date time, {} timestamp, {} date, time {}, {} on,
    {} dt, {} ts, {} utc, {} time utc, {} local, {} date and time"""
_STARTING = """start, started, begin, arrival, arrived, connection, connect, connected, plug in,
    plugin, entry, session start, charging start, charge start, transaction start, call start,
    job start, check in, checkin, in"""
_ENDING = """end, ended, stop, stopped, finish, finished, departure, departed, disconnect,
    disconnection, disconnected, plug out, unplug, exit, session end, charging end, charge end,
    transaction end, transaction stop, call end, job end, check out, checkout, out"""

VISIT_ROLES = {
    "start": _combined(_STARTING, _MOMENT),
    "end": _combined(_ENDING, _MOMENT),
    "duration": _listed(
        """duration, total duration, session duration, call duration, connected time, plug duration,
        length, elapsed, run time, runtime, holding time, service time, hours, minutes, seconds"""
    ),
    "price": [*ROLES["price"], *_listed("fee, total fee, charge")],
    "units": ROLES["units"],
    "property": [*ROLES["property"], *_listed("site, site id, location, car park, garage")],
}
