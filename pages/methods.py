"""How good and how fast is each method?"""

import streamlit as st

from fleetopt.ui.frame import explain, prepare
from fleetopt.ui.study import show_study
from fleetopt.ui.tabs import workspace

space = workspace()
inputs, _, error = prepare(space)
st.title("Methods", anchor=False)
show_study(space, explain(space, inputs, error))
