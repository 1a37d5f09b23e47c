"""Which tariff is in force, and how electricity prices are brought to its currency and VAT."""

from fleetopt.common.errors import InputError, Question
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.wording import quoted
from fleetopt.model.billing.calendar import Calendar
from fleetopt.model.billing.meter import covered_shares
from fleetopt.model.billing.tariff import EnergyFee, PeakCharge, Tariff
from fleetopt.model.depot import Depot
from fleetopt.model.period import Period
from fleetopt.model.steps import Steps
from fleetopt.posing.site import prices_over
from fleetopt.settings.catalogue import SIMPLE_PEAK
from fleetopt.settings.settings import Settings

# Where neither the files, the settings nor the tariff name one.
_DEFAULT_CURRENCY = "EUR"


def simple_tariff(settings: Settings) -> Tariff:
    """The tariff of one peak charge that the settings describe."""
    charge = PeakCharge(
        price_per_kw=settings.peak_price,
        meter_minutes=settings.meter_minutes,
        when=(Calendar(hours=(settings.peak_window,) if settings.peak_window else ()),),
        highest_days=settings.peak_count,
        floor_kw=settings.peak_floor_kw,
    )
    return Tariff(name="Simple peak charge", peak_charges=(charge,))


def tariff_in_force(
    given: Tariff | None, period: Period, settings: Settings, notices: list[Notice]
) -> Tariff:
    """The given tariff or else the simple one, with the settings' own fee and prorating."""
    if given is None and settings.peak_price == 0:
        notices.append(
            caution(
                "peak_not_priced",
                "`peak_price` is 0, so the peak costs nothing and the plan does not try to lower "
                "it.",
            )
        )
    if given is not None:
        for name in SIMPLE_PEAK:
            if getattr(settings, name) != Settings.model_fields[name].default:
                raise InputError(
                    f"A tariff has its own peak charges. Leave out `{name}`, or the tariff.",
                    setting=name,
                )
        notices += [remark("tariff_note", note) for note in given.notes]
        notices += [caution("tariff_part_left_out", part.sentence) for part in given.left_out]
    tariff = given or simple_tariff(settings)
    fees = (EnergyFee(price_per_kwh=settings.energy_fee),) if settings.energy_fee else ()
    tariff = tariff.model_copy(
        update={
            "energy_fees": tariff.energy_fees + fees,
            "prorate": tariff.prorate or settings.prorate_peak,
        }
    )
    notices += _peak_notices(tariff, period)
    if any(fee.tiers for fee in tariff.energy_fees):
        notices += _energy_tier_notices(tariff, period)
    return tariff


def _peak_notices(tariff: Tariff, period: Period) -> list[Notice]:
    notices = []
    priced_terms = {
        charge.term for charge in tariff.peak_charges if any(charge.prices_per_kw) or charge.steps
    }
    for term in ("month", "year"):
        partial = _partly_covered(period, term)
        if partial and term in priced_terms and not tariff.prorate:
            notices.append(
                caution(
                    f"peak_billed_for_whole_{term}",
                    f"The period covers only part of {partial}, but the peak is billed for the "
                    f"whole {term}. `prorate_peak` scales it by the share of days.",
                )
            )
    if any(charge.ratchet for charge in tariff.peak_charges):
        notices.append(
            caution(
                "ratchet_sees_only_plan",
                "The ratchet sees only the months in the plan. Enter what earlier months have set "
                "as the floor.",
            )
        )
    return notices


def _energy_tier_notices(tariff: Tariff, period: Period) -> list[Notice]:
    notices = [
        remark(
            "first_tier_price_shown",
            "The bill has every energy tier, but a price shown over time is the first tier's.",
        )
    ]
    partial = _partly_covered(period, "month")
    if partial and not tariff.prorate:
        notices.append(
            caution(
                "energy_tiers_of_whole_month",
                f"The period covers only part of {partial}, but the energy tiers are those of a "
                "whole month. `prorate_peak` scales them by the share of days.",
            )
        )
    return notices


def _partly_covered(period: Period, term: str) -> str:
    """The months or years that the period covers in part, as "2024-01 and 2024-03", or nothing."""
    names = period.months
    if term == "year":
        names = sorted({month.partition("-")[0] for month in period.months})
    shares = covered_shares(period, term)
    return " and ".join(name for name, share in zip(names, shares, strict=True) if share < 1)


def electricity_price(
    depot: Depot, tariff: Tariff, period: Period, settings: Settings, notices: list[Notice]
) -> tuple[Steps, str]:
    """The price per kWh that the tariff's fees are added to, and the currency of the bill."""
    if tariff.includes_energy:
        if depot.prices or settings.flat_price:
            notices.append(
                caution(
                    "prices_not_used",
                    "The tariff's own prices include the electricity, so no other price is added "
                    "to them.",
                )
            )
        return Steps.constant(0, period), tariff.currency or settings.currency or _DEFAULT_CURRENCY

    # A price that is typed in is in the tariff's currency, unless it says otherwise.
    assumed = tariff.currency if depot.prices is None else None
    currency = depot.currency or settings.currency or assumed or _DEFAULT_CURRENCY
    rate = _exchange_rate(currency, tariff, settings, notices)
    factor = _on_vat_basis(rate, tariff, settings, notices)
    prices = prices_over(depot, period, settings, notices)
    return Steps(prices.edges_s, prices.values * factor), tariff.currency or currency


def _exchange_rate(
    currency: str, tariff: Tariff, settings: Settings, notices: list[Notice]
) -> float:
    """What one unit of the prices' currency is in the tariff's."""
    rate = settings.exchange_rate
    if not tariff.currency or currency == tariff.currency:
        if rate not in (None, 1):
            notices.append(
                remark(
                    "exchange_rate_not_used",
                    f"`exchange_rate` was not used, since all prices are in {currency}.",
                )
            )
        return 1.0
    if rate is None:
        raise Question(
            f"The electricity prices are taken to be in {currency}, but the tariff is in "
            f"{tariff.currency}.",
            f"Set `exchange_rate` to the {tariff.currency} per {currency}, or correct `currency`.",
            setting="exchange_rate",
            trial=1,
        )
    notices.append(
        remark(
            "prices_converted",
            f"The electricity prices were converted at {rate:g} {tariff.currency} per {currency}.",
        )
    )
    return rate


def _on_vat_basis(
    factor: float, tariff: Tariff, settings: Settings, notices: list[Notice]
) -> float:
    """A factor on the prices, with VAT added or taken off so that they match the tariff."""
    if tariff.vat_included is None:
        return factor
    prices_include_vat = settings.price_vat == "included"
    basis = "The tariff is with VAT" if tariff.vat_included else "The tariff is before VAT"
    if tariff.vat_included == prices_include_vat:
        notices.append(
            caution(
                "vat_taken_to_match",
                f"{basis}, and the electricity prices are taken to be so too. If not, change "
                "`price_vat`.",
            )
        )
        return factor
    if tariff.vat_pct is None:
        raise InputError(
            f"{basis} but the electricity prices are not. Add vat_pct to {quoted(tariff.name)}, or "
            "change `price_vat`.",
            setting="price_vat",
        )
    change = "taken off" if prices_include_vat else "added to"
    notices.append(
        caution(
            "vat_taken_off" if prices_include_vat else "vat_added",
            f"{basis}, so {tariff.vat_pct:g} % was {change} the electricity prices. `price_vat` "
            "changes that.",
        )
    )
    with_vat = 1 + tariff.vat_pct / 100
    return factor / with_vat if prices_include_vat else factor * with_vat
