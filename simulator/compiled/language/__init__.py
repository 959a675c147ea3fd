"""The part of Python that compiles: an allow-list, from a rule's bytecode to LLVM.

Two things keep a compiled rule true to Python. Whatever is not listed here is refused. And where a listed
operation could differ, or Python would raise, the code tests for that case and stops with a numbered fault.

`code` writes instructions, `values` says what stands for a Python object, and `paths` joins branches and
loops. `scalars`, `singles`, `sequences` and `arrays` give operations their meaning, `outside` reads
constants, `library` lists the functions, and `frames` follows the bytecode.
"""
