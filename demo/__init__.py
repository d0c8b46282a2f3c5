"""`gatilho demo`: a simulated market, fed to a real monitor."""
