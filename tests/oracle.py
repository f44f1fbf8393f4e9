"""QuantLib's view of the same markets: the independent side of the tests and of the benchmark."""

import datetime as dt

import QuantLib as ql

ACT365, ACT360, BOND_BASIS = ql.Actual365Fixed(), ql.Actual360(), ql.Thirty360(ql.Thirty360.BondBasis)
TARGET, SOFR = ql.TARGET(), ql.UnitedStates(ql.UnitedStates.SOFR)


def date(day):
    day = dt.date.fromisoformat(str(day)[:10])
    return ql.Date(day.day, day.month, day.year)


def set_today(day):
    ql.Settings.instance().evaluationDate = date(day)


def quote(value):
    return ql.QuoteHandle(ql.SimpleQuote(value))


def flat(day, rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(date(day), rate, ACT365))


def bootstrapped(day, helpers):
    curve = ql.PiecewiseLogLinearDiscount(date(day), helpers, ACT365)
    curve.enableExtrapolation()
    curve.nodes()
    return ql.YieldTermStructureHandle(curve), curve


def overnight_helpers(quotes, index, calendar, *, payment_lag, spot_lag=2):
    """Helpers for `RateQuote`s of deposits and OIS."""
    helpers = []
    for q in quotes:
        lag = int(q.start[:-1]) if q.start else spot_lag
        if q.instrument == "deposit":
            terms = (lag, calendar, ql.Following, False, index.dayCounter())
            helpers.append(ql.DepositRateHelper(quote(q.value), ql.Period(q.tenor), *terms))
        else:
            helpers.append(
                ql.OISRateHelper(
                    lag, ql.Period(q.tenor), quote(q.value), index, telescopicValueDates=True,
                    paymentLag=payment_lag, paymentCalendar=calendar,
                )
            )  # fmt: skip
    return helpers


def euribor_helpers(quotes, discount):
    """Helpers for the 6M deposit, 6M FRAs, and 6M swaps or 3M swaps with their basis."""
    index, helpers = ql.Euribor6M(), []
    basis = {q.tenor: q.value for q in quotes if q.instrument == "basis"}
    for q in quotes:
        if q.instrument == "deposit":
            helpers.append(ql.DepositRateHelper(quote(q.value), index))
        elif q.instrument == "fra":
            helpers.append(ql.FraRateHelper(quote(q.value), ql.Period(q.start), index))
        elif q.instrument == "swap":
            rate = quote(q.value + (basis[q.tenor] if q.float_tenor == "3M" else 0.0))
            fixed = (TARGET, ql.Annual, ql.ModifiedFollowing, BOND_BASIS)
            helpers.append(
                ql.SwapRateHelper(
                    rate, ql.Period(q.tenor), *fixed, index, ql.QuoteHandle(), ql.Period(0, ql.Days), discount
                )
            )
    return helpers


def schedule(start, end, months, calendar):
    rules = (ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, False)
    return ql.Schedule(start, end, ql.Period(months, ql.Months), calendar, *rules)


def bermudan(swap):
    """The right to enter the swap two business days before any of its fixed periods."""
    dates = swap.fixedSchedule()
    exercises = [dates.calendar().advance(start, -2, ql.Days) for start in list(dates)[:-1]]
    return ql.Swaption(swap, ql.BermudanExercise(exercises))


def euribor_swap(start, end, strike, projection, discount, *, payer=True):
    fixed, floating = (schedule(start, end, months, TARGET) for months in (12, 6))
    side = ql.Swap.Payer if payer else ql.Swap.Receiver
    swap = ql.VanillaSwap(side, 1.0, fixed, strike, BOND_BASIS, floating, ql.Euribor6M(projection), 0.0, ACT360)
    swap.setPricingEngine(ql.DiscountingSwapEngine(discount))
    return swap


def euribor_swaption(expiry, tenor, strike, projection, discount, *, payer=True):
    start = TARGET.advance(date(expiry), 2, ql.Days)
    swap = euribor_swap(start, start + ql.Period(tenor), strike, projection, discount, payer=payer)
    return ql.Swaption(swap, ql.EuropeanExercise(date(expiry)))


def euribor_bermudan(day, first_exercise, maturity, strike, projection, discount, *, payer=True):
    spot = TARGET.advance(date(day), 2, ql.Days)
    swap = euribor_swap(
        spot + ql.Period(first_exercise),
        spot + ql.Period(maturity),
        strike,
        projection,
        discount,
        payer=payer,
    )
    return bermudan(swap)


def gsr(day, model, discount, horizon=60.0):
    steps = [date(day) + round(end * 365) for end in model.sigma_ends]
    return ql.Gsr(discount, steps, [quote(sigma) for sigma in model.sigmas], [quote(model.alpha)], horizon)


def gsr_price(swaption, model, discount, points=256):
    if isinstance(swaption, ql.NonstandardSwaption):
        swaption.setPricingEngine(ql.Gaussian1dNonstandardSwaptionEngine(model, points, 7.0))
    else:
        swaption.setPricingEngine(ql.Gaussian1dSwaptionEngine(model, points, 7.0, True, False, discount))
    return swaption.NPV()


def frozen_basis(swaption, discount):
    """The swaption on the discount curve alone, with each fixed rate lowered by its period's basis.

    Gsr freezes the ratio of the two curves, which pays the basis at the start of each floating period.
    This is how it is made to freeze it as a spread on the fixed dates.
    """
    swap = swaption.underlying()
    fixed, floating = (list(map(ql.as_coupon, leg)) for leg in (swap.fixedLeg(), swap.floatingLeg()))
    rates = []
    for i, period in enumerate(fixed):
        start, end = discount.discount(period.accrualStartDate()), discount.discount(period.date())
        value = sum(c.amount() * discount.discount(c.date()) for c in floating[2 * i : 2 * i + 2])
        rates.append(swap.fixedRate() - (value - start + end) / (period.accrualPeriod() * end))
    annual = ql.IborIndex(
        "annual", ql.Period("1Y"), 2, ql.EURCurrency(), TARGET, ql.ModifiedFollowing, False, ACT360, discount
    )
    ones, schedule = [1.0] * len(fixed), swap.fixedSchedule()
    legs = (schedule, rates, BOND_BASIS, schedule, annual, ones, [0.0] * len(fixed), ACT360)
    return ql.NonstandardSwaption(ql.NonstandardSwap(swap.type(), ones, ones, *legs), swaption.exercise())


def stored_curve(run, name):
    rows = run.table("curves").query("curve == @name")
    curve = ql.DiscountCurve([date(run.date), *map(date, rows["pillar_date"])], [1.0, *rows["discount_factor"]], ACT365)
    curve.enableExtrapolation()
    return ql.YieldTermStructureHandle(curve)


def bond(maturity, coupon, frequency, day_count=None):
    """A bond whose unrolled coupon dates count back from its maturity to well before any day of the tests."""
    end, rules = date(maturity), (ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False)
    dates = ql.Schedule(end - ql.Period(12 * (end.year() - 2020), ql.Months), end, ql.Period(frequency), *rules)
    counter = day_count or ql.ActualActual(ql.ActualActual.ISMA)
    return ql.FixedRateBond(0, 100.0, dates, [coupon], counter, ql.Unadjusted)
