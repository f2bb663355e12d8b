"""Survo's own files: matrices (.MAT, .M), data (.SVO) and edit fields (.EDT). Their text is code page 850."""

from survolike.files.survo.binary import read_mat, read_svo
from survolike.files.survo.edt import read_edt

__all__ = ["read_edt", "read_mat", "read_svo"]
