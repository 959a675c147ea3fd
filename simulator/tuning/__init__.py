"""The best parameters of any rule, searched by simulation. Start reading at `tuner.py`."""
