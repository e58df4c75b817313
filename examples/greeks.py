"""The size of the bubble, and the Greeks of a call, for your own volatility function."""

from bubblecheck import Call, LocalVol, classify, pde

model = LocalVol("0.2*y + 0.3*y^1.75")
print(classify(model))
print(pde.bubble(model, tau=1, spot=[1, 3, 10]))
print(pde.greeks(model, Call(3), tau=1, spot=[1, 3, 10]).to_frame().round(6))
