"""How am I billed?"""

import calendar

import streamlit as st

from fleetopt.inputs.tariffs.files import preset_tariffs, tariff_file, to_toml
from fleetopt.outputs import sentences
from fleetopt.outputs.charts import inputs as charts
from fleetopt.posing.pricing import simple_tariff
from fleetopt.settings.settings import Settings
from fleetopt.ui import progress, results
from fleetopt.ui.frame import explain, prepare
from fleetopt.ui.tabs import workspace
from fleetopt.ui.tariff_editor import editor
from fleetopt.ui.text import bullets, plain
from fleetopt.ui.widgets import CHOICE_WIDTH_PX, bound, complaint, draw, notice_list

SIMPLE = "A simple peak charge, set in the sidebar"

space = workspace()
inputs, jobs, error = prepare(space)
settings = inputs.settings if inputs else Settings()
in_use = space.reader.tariff(space.files, settings)
tariff = in_use or simple_tariff(settings).model_copy(
    update={"currency": inputs.problem.currency if inputs else "EUR"}
)
presets = {own.name: tariff_file(name)[0] for name, own in preset_tariffs().items()}


def pick(name: str) -> None:
    file = (presets | space.own_tariffs).get(name)
    space.upload("tariff", [(file.name, file.content)] if file else [])


def take_upload() -> None:
    if file := st.session_state[upload_key]:
        space.upload("tariff", [(file.name, file.getvalue())])


st.title("Tariff", anchor=False)
left, right = st.columns(2)
chosen = next((name for name, file in presets.items() if (file,) == space.files.tariff), SIMPLE)
if in_use and chosen == SIMPLE:
    chosen = f"Your own: {in_use.name}"
    space.own_tariffs[chosen] = space.files.tariff[0]
left.selectbox("Tariff", [SIMPLE, *presets, *space.own_tariffs], **bound("preset", chosen, pick))
left.download_button(
    "Download this tariff",
    to_toml(tariff),
    "tariff.toml",
    on_click="ignore",
    icon=":material/download:",
)
upload_key = f"upload tariff {space.version}"
right.file_uploader(
    "Or import a tariff in TOML, or an OpenEI URDB record in JSON",
    key=upload_key,
    on_change=take_upload,
)
with st.container():
    if "tariff" in space.refusals:
        complaint(f"{space.refusals['tariff']} Nothing was changed.")
    if in_use:
        vat = {None: "VAT not stated", True: "with VAT", False: "before VAT"}[tariff.vat_included]
        facts = ", ".join(str(fact) for fact in (tariff.year, tariff.currency, vat) if fact)
        caption = f"{tariff.name} ({facts})."
        if tariff.source:
            caption += f" Source: {tariff.source}."
        st.caption(plain(caption))
    if settings.energy_fee:
        st.caption(
            f"The sidebar's fee of {settings.energy_fee:g} per kWh is billed on top, "
            "and is not in the download."
        )
    if tariff.remarks:
        st.info(bullets(tariff.remarks), icon=":material/info:")

bill_place = st.container()
st.subheader("What counts when", anchor=False)
currency = tariff.currency or "EUR"
rules = [
    f"{charge.name}: {sentences.peak_rule(charge, currency)}." for charge in tariff.peak_charges
]
rules += [
    f"{fee.name}: {sentences.fee_rule(fee, currency)}." for fee in tariff.energy_fees if fee.tiers
]
st.markdown(bullets(rules))
first_month = inputs.problem.period.first_day.month if inputs else 1
month = st.selectbox(
    "An ordinary week in",
    range(1, 13),
    index=first_month - 1,
    format_func=calendar.month_name.__getitem__,
    width=CHOICE_WIDTH_PX,
)
for title, values in charts.week_pictures(tariff, month).items():
    st.markdown(f"**{plain(title)}**")
    if values["value"].any():
        draw(charts.week(values), "A week by the hour")
    else:
        st.caption("Nothing in this month.")

st.subheader("Edit", anchor=False)
editor(space, tariff)

with bill_place:
    st.subheader("The bill", anchor=False)
    explain(space, inputs, error)
    status = st.empty()
    outcomes, done = progress.ready(jobs, status)
    if isinstance(failure := outcomes.get("lp"), str):
        complaint(failure)
    if done:
        results.invoice(done)
        notice_list(sentences.notices(done))
progress.follow(jobs, outcomes, status)
