"""Blocks of content → HTML, PDF, workbook and console. It knows no actuarial topic. Internal."""
