"""The script that Streamlit runs for every page."""

import streamlit as st

from fleetopt.ui.navigation import PAGES, page

st.set_page_config(page_icon="🔌", layout="wide", initial_sidebar_state="auto")
st.html("<style>.stMainBlockContainer { padding-top: 4rem }</style>")
st.navigation([page(name) for name in PAGES], position="top").run()
