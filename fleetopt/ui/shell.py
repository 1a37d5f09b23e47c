"""The script that Streamlit runs for every page."""

import streamlit as st

from fleetopt.ui.navigation import PAGES, page
from fleetopt.ui.tabs import recognise_tab

_LOGO = """<svg xmlns="http://www.w3.org/2000/svg" width="128" height="32" viewBox="0 0 128 32">
<path d="M14 3 4 18h7l-2 11 11-16h-7z" fill="#12946f"/>
<text x="26" y="23" font-family="Helvetica, Arial, sans-serif" font-size="22" font-weight="700"
fill="#12946f">fleetopt</text></svg>"""

st.set_page_config(page_icon="🔌", layout="wide", initial_sidebar_state="auto")
st.logo(_LOGO, size="large")
st.html(
    """<style>
    .stMainBlockContainer { padding-top: 4rem }
    h1 { font-size: 1.9rem !important; padding: 0.5rem 0 1rem !important }
    h3 { font-size: 1.35rem !important }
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
st.set_page_config(page_title=f"{chosen.title} · fleetopt")
if recognise_tab():
    chosen.run()
