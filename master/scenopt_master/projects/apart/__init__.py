"""Studies in processes of their own, so that their computing delays no other and no request.

One Python process computes on one core at a time, and each thread that computes makes every other
wait longer for its turn. So the master keeps a single study at home. Each further one gets a
process (`processes.py`, `guest.py`), whose lab passes every call on to the driver (`serving.py`).
"""
