"""The numerical study of Shang, Zhou and van Houtum (2010), Section 4."""
