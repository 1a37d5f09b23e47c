"""The app's pages."""

import streamlit as st
from streamlit.navigation.page import StreamlitPage

from fleetopt.resources import ROOT

# Each page's script in `pages/`, with its icon.
PAGES = {
    "plan": ":material/ev_station:",
    "data": ":material/upload_file:",
    "tariff": ":material/receipt_long:",
    "what_if": ":material/tune:",
    "methods": ":material/science:",
}


def page(name: str) -> StreamlitPage:
    return st.Page(
        ROOT / "pages" / f"{name}.py",
        title=name.replace("_", " ").capitalize(),
        icon=PAGES[name],
        # The default page is at the root, but blocks its path, which `shell` needs for /plan.
        url_path="home" if name == "plan" else name,
        default=name == "plan",
    )
