"""The part of the Data page that fetches an area's prices, when the user asks for it."""

from contextlib import suppress
from datetime import date, timedelta

import streamlit as st

from fleetopt.common import limits
from fleetopt.common.errors import InputError
from fleetopt.inputs.series.area_names import ZONE_NAMES
from fleetopt.inputs.services.fetching import AreaPrices, fetch_prices
from fleetopt.model.timetable import DAY
from fleetopt.outputs.delimited import to_csv
from fleetopt.ui.text import plain
from fleetopt.ui.widgets import complaint
from fleetopt.ui.workspace import Workspace

_USUAL_DAYS = timedelta(days=30)


def fetch_by_area(space: Workspace) -> None:
    """The form, and what came of it. The token goes no further than the request."""
    expander = st.expander("No price file? Fetch them by area", key="fetch", on_change="rerun")
    if expander.open:
        with expander:
            _form(space)
    fetched = space.fetched
    if fetched is None:
        return
    credit, *lacks = fetched.notices
    is_in_use = [file.content for file in space.files.prices] == [_content(fetched)]
    for lack in lacks:
        kept = "" if is_in_use else " Nothing was replaced."
        st.warning(plain(lack + kept), icon=":material/warning:")
    if lacks and not is_in_use:
        st.button("Use the days that came", on_click=_use, args=(space, fetched))
    if lacks or is_in_use:
        st.caption(plain(credit))


def _form(space: Workspace) -> None:
    first, last = _likely_days(space)
    years = (date(limits.FIRST_YEAR, 1, 1), date(limits.LAST_YEAR, 12, 31))
    with st.form("fetch prices", border=False):
        row = st.container(horizontal=True)
        area = row.selectbox("Price area", ZONE_NAMES, index=None)
        from_day = row.date_input("Prices from", first, *years, format="YYYY-MM-DD")
        to_day = row.date_input("Prices to", last, *years, format="YYYY-MM-DD")
        token = row.text_input("ENTSO-E token (optional)", type="password", autocomplete="off")
        st.caption("This sends the area and the days to a public service, and none of your files.")
        if not st.form_submit_button("Fetch the prices"):
            return
    if not (area and from_day and to_day):
        complaint("Choose the price area and the days.")
        return
    bar = st.empty()

    def show(activity: str, share: float) -> None:
        bar.progress(share, plain(activity))

    try:
        space.fetched = fetch_prices(area, from_day, to_day, token=token, progress=show)
    except InputError as error:
        complaint(f"{error} Nothing was replaced.")
        return
    finally:
        bar.empty()
    if not space.fetched.missing_days:
        _use(space, space.fetched)
        st.rerun()


def _likely_days(space: Workspace) -> tuple[date, date]:
    """The log's days and the one after, as far as there can be prices. Or else the last month."""
    today = date.today()
    with suppress(InputError):
        depot = space.reader.depot(space.files.of_the_fleet, space.reading_settings())
        if (days := depot.own_days) and days[0] <= today:
            return days[0], min(days[1] + DAY, today)
    return today - _USUAL_DAYS, today


def _content(fetched: AreaPrices) -> bytes:
    return to_csv(fetched.table).encode()


def _use(space: Workspace, fetched: AreaPrices) -> None:
    name = f"{fetched.area} prices from {fetched.source}.csv"
    space.upload("prices", [(name, _content(fetched))])
