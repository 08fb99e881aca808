<?xml version="1.0" encoding="UTF-8"?>
<!-- Hold the peg over where the hole should be, and feel for it. -->
<root BTCPP_format="4">
  <BehaviorTree ID="Peg">
    <Sequence name="PegInHole">
      <GetJoints name="WaitForTheArm"/>
      <PlanAbove height="0.008" plan="{above}"/>
      <MoveArm name="Reach" plan="{above}"/>
      <MoveArm name="Approach" plan="{above}" part="approach"/>
      <InsertPeg depth="0.02"/>
    </Sequence>
  </BehaviorTree>
</root>
