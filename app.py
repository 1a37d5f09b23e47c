"""The web app's entry point: `fleetopt app`, or `streamlit run app.py`.

It only points to the real script. If that lay here, beside `pages/`, Streamlit would
answer a deep link into a fresh server with the bare page, without the navigation.
"""

from pathlib import Path

import streamlit as st

import fleetopt.ui

app = st.App(Path(fleetopt.ui.__file__).with_name("shell.py"))
