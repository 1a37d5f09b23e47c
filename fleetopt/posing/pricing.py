"""Which tariff is in force, and how the electricity prices are brought to its currency and VAT."""

from fleetopt.common.errors import InputError
from fleetopt.common.wording import quoted
from fleetopt.model.billing.calendar import Calendar
from fleetopt.model.billing.meter import covered_shares
from fleetopt.model.billing.tariff import EnergyFee, PeakCharge, Tariff
from fleetopt.model.period import Period
from fleetopt.settings.catalogue import SIMPLE_PEAK
from fleetopt.settings.settings import Settings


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
    given: Tariff | None, period: Period, settings: Settings, notices: list[str]
) -> Tariff:
    """The given tariff or else the simple one, with the settings' own fee and prorating."""
    if given is None and settings.peak_price == 0:
        notices.append(
            "`peak_price` is 0, so the peak costs nothing and the plan does not try to lower it."
        )
    if given is not None:
        for name in SIMPLE_PEAK:
            if getattr(settings, name) != Settings.model_fields[name].default:
                raise InputError(
                    f"A tariff has its own peak charges. Leave out `{name}`, or the tariff.",
                    setting=name,
                )
        notices += given.remarks
    tariff = given or simple_tariff(settings)
    fees = (EnergyFee(price_per_kwh=settings.energy_fee),) if settings.energy_fee else ()
    tariff = tariff.model_copy(
        update={
            "energy_fees": tariff.energy_fees + fees,
            "prorate": tariff.prorate or settings.prorate_peak,
        }
    )

    terms = {
        charge.term for charge in tariff.peak_charges if any(charge.prices_per_kw) or charge.steps
    }
    for term, names in (
        ("month", period.months),
        ("year", sorted({month[:4] for month in period.months})),
    ):
        partial = [
            name
            for name, share in zip(names, covered_shares(period, term), strict=True)
            if share < 1
        ]
        if partial and term in terms and not tariff.prorate:
            notices.append(
                f"The period covers only part of {' and '.join(partial)}, but the peak is billed for the whole "
                f"{term}. `prorate_peak` scales it by the share of days."
            )
    if any(charge.ratchet for charge in tariff.peak_charges):
        notices.append(
            "The ratchet sees only the months in the plan. Enter what earlier months have set as the floor."
        )
    if any(fee.tiers for fee in tariff.energy_fees):
        notices += _energy_tier_notices(tariff, period)
    return tariff


def _energy_tier_notices(tariff: Tariff, period: Period) -> list[str]:
    notices = ["The bill has every energy tier, but a price shown over time is the first tier's."]
    shares = covered_shares(period, "month")
    partial = [name for name, share in zip(period.months, shares, strict=True) if share < 1]
    if partial and not tariff.prorate:
        notices.append(
            f"The period covers only part of {' and '.join(partial)}, but the energy tiers are "
            "those of a whole month. `prorate_peak` scales them by the share of days."
        )
    return notices


def price_factor(currency: str, tariff: Tariff, settings: Settings, notices: list[str]) -> float:
    """What electricity prices in a currency are multiplied by before they are added to the tariff."""
    factor = 1.0
    if tariff.currency and currency != tariff.currency:
        if settings.exchange_rate is None:
            raise InputError(
                f"The electricity prices are taken to be in {currency}, but the tariff is in {tariff.currency}. Set "
                f"`exchange_rate` to the {tariff.currency} per {currency}, or correct `currency`.",
                setting="exchange_rate",
            )
        factor = settings.exchange_rate
        notices.append(
            f"The electricity prices were converted at {factor:g} {tariff.currency} per {currency}."
        )
    elif settings.exchange_rate not in (None, 1):
        notices.append(f"`exchange_rate` was not used, since all prices are in {currency}.")

    included = settings.price_vat == "included"
    if tariff.vat_included is None:
        return factor
    basis = f"The tariff is {'with' if tariff.vat_included else 'before'} VAT"
    if tariff.vat_included == included:
        notices.append(
            f"{basis}, and the electricity prices are taken to be so too. If not, change `price_vat`."
        )
        return factor
    if tariff.vat_pct is None:
        raise InputError(
            f"{basis} but the electricity prices are not. Add vat_pct to {quoted(tariff.name)}, or change `price_vat`.",
            setting="price_vat",
        )
    change = "taken off" if included else "added to"
    notices.append(
        f"{basis}, so {tariff.vat_pct:g} % was {change} the electricity prices. `price_vat` changes that."
    )
    return factor / (1 + tariff.vat_pct / 100) if included else factor * (1 + tariff.vat_pct / 100)
