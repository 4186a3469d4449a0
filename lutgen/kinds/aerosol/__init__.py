"""The aerosol table of Kikuchi (2018), Appendix 2.2, on the native engine."""
