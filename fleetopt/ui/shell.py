"""The script that Streamlit runs for every page."""

import streamlit as st

from fleetopt.ui.navigation import PAGES, page
from fleetopt.ui.tabs import recognise_tab

st.set_page_config(page_icon="🔌", layout="wide", initial_sidebar_state="auto")
st.html(
    """<style>
    .stMainBlockContainer { padding-top: 4rem }
    div:has(> .st-key-tab_secret) { display: none }
    /* A long figure wraps rather than loses its end. */
    [data-testid="stMetricValue"],
    [data-testid="stMetricValue"] * { white-space: normal !important }
    </style>"""
)
# People type /plan, as they do the other pages' names.
by_name = st.Page(
    lambda: st.switch_page(page("plan")), title="Plan", url_path="plan", visibility="hidden"
)
chosen = st.navigation([*map(page, PAGES), by_name], position="top")
if recognise_tab():
    chosen.run()
