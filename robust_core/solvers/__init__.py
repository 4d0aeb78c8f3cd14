"""The methods that bound the least maximum regret, behind one protocol."""

from threading import Event

# The commands and the dashboard set it. A program's results should not depend on what is compiled yet.
someone_waits = Event()
