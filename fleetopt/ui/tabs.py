"""Which workspace a browser tab has, also after a reload.

A reload starts a new session, while Streamlit keeps the old one for two minutes. The tab holds a
secret in its session storage, by which the new session finds the old workspace. It is in no
address, so no link gives it away. The browser asks before it closes a tab with unsaved work, and
has the page drawn again once the save button, which is disabled meanwhile, has delivered its file.
"""

import secrets
import weakref

import streamlit as st

from fleetopt.ui.workspace import Workspace

_SCRIPT = """
export default function ({ data, setStateValue, setTriggerValue }) {
    let earlier = "";
    try {
        earlier = sessionStorage.getItem("fleetopt") || "";
        if (data.secret) sessionStorage.setItem("fleetopt", data.secret);
    } catch {}
    window.onbeforeunload = data.is_unsaved ? (event) => event.preventDefault() : null;
    if (!data.secret) setStateValue("earlier", earlier);
    window.onclick = (event) => {
        if (!event.target.closest(".st-key-save_work button")) return;
        const timer = setInterval(() => {
            if (document.querySelector(".st-key-save_work button:disabled")) return;
            clearInterval(timer);
            setTriggerValue("saved", true);
        }, 300);
    };
}
"""
_by_secret: weakref.WeakValueDictionary[str, Workspace] = weakref.WeakValueDictionary()


def recognise_tab() -> bool:
    """Give the session its workspace. False while the tab has yet to say whether it had one."""
    state = st.session_state
    component = st.components.v2.component("fleetopt_tab", js=_SCRIPT)
    earlier = (state.get("tab") or {}).get("earlier")
    # With no browser, or no workspace to find, there is no answer to wait for.
    expects_answer = _by_secret and st.context.headers.get("User-Agent")
    if "secret" not in state and (earlier is not None or not expects_answer):
        if found := _by_secret.get(str(earlier)):
            state["workspace"] = found.copy()
        state["secret"] = secrets.token_urlsafe(32)
        _by_secret[state["secret"]] = workspace()
    with st.container(key="tab_secret"):
        is_unsaved = "workspace" in state and workspace().is_unsaved
        data = {"secret": state.get("secret"), "is_unsaved": is_unsaved}
        component(data=data, key="tab", on_earlier_change=_rerun, on_saved_change=_rerun)
    return "secret" in state


def _rerun() -> None:
    """Streamlit draws the page again on a change that has a callback, even an empty one."""


def workspace() -> Workspace:
    """This browser tab's workspace, which starts on an example."""
    if "workspace" not in st.session_state:
        fresh = Workspace()
        fresh.load_example("three")
        st.session_state["workspace"] = fresh
    found: Workspace = st.session_state["workspace"]
    return found
