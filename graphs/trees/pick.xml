<?xml version="1.0" encoding="UTF-8"?>
<!-- Put each object on the table into the bin, with three tries for each. -->
<root BTCPP_format="4" main_tree_to_execute="Pick">
  <BehaviorTree ID="Pick">
    <Sequence name="ClearTheTable">
      <GetJoints positions="{home}"/>
      <RetryUntilSuccessful num_attempts="3">
        <Look name="Count" objects="{objects}" survey="{survey}"/>
      </RetryUntilSuccessful>
      <Repeat num_cycles="{objects}">
        <Sequence>
          <RecoveryNode name="UntilItIsInTheBin" number_of_retries="2">
            <SubTree ID="PickAndPlace" _autoremap="true"/>
            <SubTree ID="GoHome" _autoremap="true"/>
          </RecoveryNode>
          <SubTree ID="GoHome" _autoremap="true"/>
        </Sequence>
      </Repeat>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="PickAndPlace">
    <Sequence>
      <Look survey="{survey}"/>
      <PlanGrasp survey="{survey}" plan="{pick}"/>
      <OpenGripper plan="{pick}"/>
      <MoveArm name="Reach" plan="{pick}"/>
      <MoveArm name="Approach" plan="{pick}" part="approach"/>
      <RecoveryNode name="Lift" number_of_retries="1">
        <Sequence>
          <CloseGripper/>
          <MoveArm name="Raise" plan="{pick}" part="retreat"/>
          <IsHolding/>
          <PlanPlace survey="{survey}" picked="{pick}" plan="{place}"/>
        </Sequence>
        <!-- It ends in failure, so that the next try begins with a fresh look. -->
        <Sequence name="PutItBack">
          <ForceSuccess><MoveArm plan="{pick}" part="approach"/></ForceSuccess>
          <OpenGripper plan="{pick}"/>
          <MoveArm plan="{pick}" part="retreat"/>
          <AlwaysFailure/>
        </Sequence>
      </RecoveryNode>
      <ReactiveSequence name="Carry">
        <IsHolding/>
        <Sequence>
          <MoveArm name="Cross" plan="{place}"/>
          <MoveArm name="Lower" plan="{place}" part="approach"/>
        </Sequence>
      </ReactiveSequence>
      <OpenGripper plan="{place}"/>
      <MoveArm name="Withdraw" plan="{place}" part="retreat"/>
    </Sequence>
  </BehaviorTree>

  <!-- Out of the camera's way, but never with an object that the plan knows nothing of. -->
  <BehaviorTree ID="GoHome">
    <Sequence>
      <Inverter name="HandIsEmpty"><IsHolding/></Inverter>
      <!-- A move that was cut short must have come to rest. -->
      <Sleep msec="100"/>
      <PlanJoints positions="{home}" survey="{survey}" plan="{way_home}"/>
      <MoveArm plan="{way_home}"/>
    </Sequence>
  </BehaviorTree>
</root>
