import sys

if __name__ == "__main__":
    # `python -m` looks in the working folder first, where a user's random.py would hide Python's own.
    if not sys.flags.safe_path:
        sys.path.append(sys.path.pop(0))
    from echelonlab.cli import main

    main()
