"""The settings of a site battery, of feeding in solar power, and of what to build."""

from fleetopt.common.values import Value
from fleetopt.settings.declaration import Group, setting


class StorageSettings(Value):
    storage_kwh: float = setting(
        0,
        Group.SITE,
        "--storage-kwh",
        "Site battery (kWh)",
        "The usable energy of a battery behind the depot's meter.",
        ge=0,
        le=1e7,
        step=50,
        sweep_example="0:1000:250",
    )
    storage_kw: float | None = setting(
        None,
        Group.SITE,
        "--storage-kw",
        "Site battery's power (kW)",
        "The most that it draws or gives, on the grid's side.",
        ge=0,
        le=1e6,
        step=10,
        sweep_example="50:250:50",
    )
    storage_efficiency_pct: float = setting(
        90,
        Group.SITE,
        "--storage-efficiency",
        "Site battery's round trip (%)",
        "Percent of what it draws that it gives back.",
        ge=10,
        le=100,
    )
    storage_soc_pct: float | None = setting(
        None,
        Group.NOW,
        "--storage-soc",
        "Site battery's charge now (%)",
        "How full the site battery is as a plan from now begins. Unset: half.",
        ge=0,
        le=100,
        unset="Half",
    )
    storage_wear: float = setting(
        0,
        Group.SITE,
        "--storage-wear",
        "Site battery's wear per kWh",
        "What each kWh that it gives out costs in wear. The plan weighs this. It is not billed.",
        ge=0,
        le=1e6,
        step=0.01,
        in_price_currency=True,
    )
    feed_in_kw: float | None = setting(
        None,
        Group.SITE,
        "--feed-in-kw",
        "Feed-in limit (kW)",
        "The most solar power that may be fed into the grid. Unset: the grid connection.",
        ge=0,
        le=1e6,
        unset="The grid connection",
    )
    feed_in_price: float | None = setting(
        None,
        Group.SITE,
        "--feed-in-price",
        "Feed-in price per kWh",
        "What a kWh of solar power earns, in the currency of the bill. Unset: the electricity "
        "price without fees.",
        ge=-1e6,
        le=1e6,
        step=0.01,
        in_price_currency=True,
        unset="The electricity price",
    )
    curtail: bool = setting(
        False,
        Group.SITE,
        "--curtail",
        "Turn solar down when feeding in costs money",
        "Feed in nothing while the feed-in price is negative.",
    )
    grid_cost: float | None = setting(
        None,
        Group.INVEST,
        "--grid-cost",
        "Connection, per kW",
        "What a kW of grid connection costs to buy. SimBA, an open bus simulator, takes 158 EUR "
        "for medium voltage, beside large fixed sums.",
        ge=0,
        le=1e7,
        step=50,
        unset="Needed",
    )
    storage_cost_kwh: float | None = setting(
        None,
        Group.INVEST,
        "--storage-cost-kwh",
        "Battery, per kWh",
        "What a usable kWh of site battery costs to buy. NREL's REopt takes 253 USD.",
        ge=0,
        le=1e7,
        step=10,
        unset="Needed",
    )
    storage_cost_kw: float | None = setting(
        None,
        Group.INVEST,
        "--storage-cost-kw",
        "Battery, per kW",
        "What a kW of the site battery's power costs to buy. NREL's REopt takes 968 USD.",
        ge=0,
        le=1e7,
        step=10,
        unset="Needed",
    )
    charger_cost: float | None = setting(
        None,
        Group.INVEST,
        "--charger-cost",
        "Each charger",
        "What one charger costs to buy. With this, their number is chosen too. SimBA takes "
        "1,000 EUR for each kW of a depot charger.",
        ge=0,
        le=1e9,
        step=1000,
        unset="Not chosen",
    )
    interest_pct: float = setting(
        6,
        Group.INVEST,
        "--interest",
        "Interest (%)",
        "Percent a year on what is bought.",
        ge=0,
        le=100,
    )
    life_years: float = setting(
        15,
        Group.INVEST,
        "--life-years",
        "Lifetime (years)",
        "Over so many years a purchase is paid off.",
        ge=1,
        le=100,
    )
