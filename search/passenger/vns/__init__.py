"""The variable neighbourhood search of Hoogervorst, Dollevoet, Maróti and Huisman (2021)."""
